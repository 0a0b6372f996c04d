"""What the app has to tell, as data. It lives in the one package that all the others may import.

Code decides by a message's `code` and `fields`, never by its words, so rewording one cannot change a result.
"""

from collections.abc import Mapping
from enum import Enum
from typing import Any, Self

_CODES: dict[str, "Code"] = {}


class Code(Enum):
    """The base of each list of things to tell. A member's value is its wording, and calling it makes a message.

    Its name is stored in files and printed in JSON, so it must never change, nor stand in two lists.
    """

    def __init__(self, _wording: str) -> None:
        if _CODES.setdefault(self.key, self) is not self:
            raise ValueError(f"The code {self.key} is taken.")

    def __call__(self, **fields: Any) -> "Message":
        return Message(self, fields, word(self, fields))

    @property
    def key(self) -> str:
        return self._name_.lower()


class Message(str):
    """A code with its fields. It is also its own English wording, so that it can be printed and joined."""

    code: Code
    fields: Mapping[str, Any]

    def __new__(cls, code: Code, fields: Mapping[str, Any], text: str) -> Self:
        message = super().__new__(cls, text)
        message.code = code
        message.fields = fields
        return message

    def __bool__(self) -> bool:
        return True  # even with no words

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, self.fields, str(self)

    @property
    def meaning(self) -> tuple[Code, str]:
        """What to compare or group messages by. Two with the same words may differ."""
        return self.code, repr(sorted(self.fields.items()))


def has_code(text: str | None, code: Code) -> bool:
    """Return whether this text is a message with this code. Words from a driver or a person have none."""
    return isinstance(text, Message) and text.code is code


def word(code: Code, fields: Mapping[str, Any]) -> str:
    """Return a message's words. All wording of codes goes through here."""
    return code.value.format_map(fields)


def code_named(key: str) -> Code | None:
    """Return the code with this key, among the lists that have been imported."""
    return _CODES.get(key)
