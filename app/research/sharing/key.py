"""The private key of a lab's de-identified copies: which code stands for whom, and for what."""

import hmac
import re
import secrets
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from app.documents import read_document
from app.files import check_suffix, write_text
from app.research.participants import may_be_anybody, person_key
from app.session.labels import CONSENSUS, SIMULATOR
from app.wording import fold
from dsp_core.errors import UserError

_FORMAT_VERSION = 1


class Key(BaseModel):
    """It hands out a code for whatever it has not seen, and the same one ever after."""

    model_config = ConfigDict(extra="forbid")

    format: Literal["swallowscope-key"] = "swallowscope-key"
    version: int = _FORMAT_VERSION
    secret: str = Field(default_factory=lambda: secrets.token_hex(32), min_length=32)
    codes: dict[str, dict[str, str]] = {}  # by kind, and then by what each stands for
    files: dict[str, str] = {}  # the original of each copy

    def participant(self, code: str) -> str:
        """Return a code for this participant. It is drawn at random, since a rank would show who enrolled when."""
        if may_be_anybody(code):
            return fold(code)
        known = self.codes.setdefault("participant", {})
        while person_key(code) not in known:
            if (drawn := f"S{100_000 + secrets.randbelow(900_000)}") not in known.values():
                known[person_key(code)] = drawn
        return known[person_key(code)]

    def rater(self, name: str) -> str:
        return name if name in ("", SIMULATOR, CONSENSUS) else self.code("rater", fold(name))

    def term(self, kind: str, text: object, known: str = "") -> str:
        """Return the text if it is empty or the pattern `known` matches all of it, and else its code."""
        is_known = re.fullmatch(known, fold(str(text))) or text == ""
        return str(text) if is_known else self.code(kind, fold(str(text)))

    def code(self, kind: str, meaning: str) -> str:
        known = self.codes.setdefault(kind, {})
        return known.setdefault(meaning, f"{kind} {len(known) + 1:02}")

    def disguised(self, identifier: str) -> str:
        """Return an id that is equal wherever the original is, and cannot be traced to it without the key."""
        return hmac.new(self.secret.encode(), identifier.encode(), "sha256").hexdigest()[:16]


def load_key(path: Path | None) -> Key:
    """Load the key in a file. If there is no such file, or no path, make a new one."""
    return read_document(Key, path, UserError, _FORMAT_VERSION) if path and path.exists() else Key()


def save_key(key: Key, path: Path) -> None:
    check_suffix(path, ".json")
    write_text(path, key.model_dump_json(indent=2) + "\n", overwrite=True)
