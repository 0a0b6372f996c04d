"""The user's choices, as a message names them: a flag, a keyword or a dialog's field, by the front end that runs.

An option is worded as its message is made, so no finished text is searched, and a user's own words never change.
So do not word one while a module is imported.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from enum import Enum, StrEnum, auto
from typing import Self


class FrontEnd(Enum):
    COMMAND = auto()
    PYTHON = auto()
    WINDOW = auto()


_of_process = FrontEnd.COMMAND
_of_thread: ContextVar[FrontEnd] = ContextVar("front_end")


def front_end() -> FrontEnd:
    """Return the front end for which messages are worded."""
    return _of_thread.get(_of_process)


@contextmanager
def worded_for(chosen: FrontEnd) -> Iterator[None]:
    """Word the messages that this thread makes for a front end."""
    token = _of_thread.set(chosen)
    try:
        yield
    finally:
        _of_thread.reset(token)


@contextmanager
def all_threads_worded_for(chosen: FrontEnd) -> Iterator[None]:
    """Word the whole process's messages for a front end."""
    global _of_process
    before, _of_process = _of_process, chosen
    try:
        yield
    finally:
        _of_process = before


class Option(StrEnum):
    """A choice that a message may name, as in f"Give it with {Option.RATE}."

    Where it opens a sentence, stands before its value, or is to be stored, make the message a `Phrase`.
    """

    ANSWER = "--answer"
    BAUD = "--baud"
    BY = "--by"
    CHANNELS = "--channels"
    CORRECTION = "--correction"
    COUNTS_PER_G = "--counts-per-g"
    DETECTOR = "--detector"
    FACTS = "--facts"
    FEATURES = "--features"
    FORCE = "--force"
    FPS = "--fps"
    LABEL_COLUMNS = "--label-columns"
    LABEL_ROWS = "--label-rows"
    LABEL_SHEET = "--label-sheet"
    LABEL_UNIT = "--label-unit"
    LABELS = "--labels"
    LEFT_ML = "--left-ml"
    LISTENED = "--listened"
    MAPPING = "--mapping"
    PARTICIPANT = "--participant"
    PAS_CUT = "--pas-cut"
    PERSON = "--person"
    POOLED = "--pooled"
    PREVALENCE = "--prevalence"
    PROTOCOL = "--protocol"
    RATE = "--rate"
    RATE_HZ = "--rate HZ"  # where the message asks for one
    RECIPE = "--recipe"
    RIG = "--rig"
    SAVE = "--save"
    SECONDS = "--seconds"
    SEED = "--seed"
    SENSITIVITY = "--sensitivity"
    SENSOR = "--sensor"
    SOURCE = "--source"
    STARTS = "--starts"
    STRATA = "--strata"
    UNITS = "--units"
    VARIABLE = "--variable"
    WITH_VIDEO = "--with-video"
    WITH_VOICE = "--with-voice"

    @classmethod
    def named(cls, name: str) -> "Option":
        """Return the option of a name such as `label-unit`."""
        return cls(f"--{name}")

    def __str__(self) -> str:
        if front_end() is FrontEnd.WINDOW:
            if self in _FIELD_TITLES:
                return f"the {_FIELD_TITLES[self]} field"
            return _ELSEWHERE_IN_WINDOW.get(self, f"the command line's '{self.value[2:]}' option")
        if front_end() is FrontEnd.PYTHON and self not in _NO_KEYWORD:
            return _OTHER_KEYWORDS.get(self, f"{self.name.lower()}=")
        return self.value

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


# Where a message names one of these, it means a command's option, also to a reader in Python.
_NO_KEYWORD = (Option.BY, Option.CORRECTION, Option.FACTS, Option.RECIPE, Option.SECONDS, Option.STRATA)
_OTHER_KEYWORDS = {Option.ANSWER: "answers=", Option.FORCE: "overwrite=True", Option.RATE_HZ: "rate="}
_FIELD_TITLES = {
    Option.BAUD: "Baud rate",
    Option.CHANNELS: "Channels",
    Option.COUNTS_PER_G: "Counts per g",
    Option.FEATURES: "Features",
    Option.FPS: "Frame rate",
    Option.LABEL_COLUMNS: "Columns",
    Option.LABEL_ROWS: "Rows",
    Option.LABEL_SHEET: "Sheets",
    Option.LABEL_UNIT: "Time unit",
    Option.LABELS: "Label table",
    Option.MAPPING: "Mapping",
    Option.PARTICIPANT: "Participant",
    Option.PAS_CUT: "'Unsafe from'",
    Option.PERSON: "Person",
    Option.PREVALENCE: "Prevalence",
    Option.RATE: "Rate",
    Option.RATE_HZ: "Rate",
    Option.RECIPE: "Recipe",
    Option.RIG: "Rig",
    Option.SENSITIVITY: "Sensitivity",
    Option.SENSOR: "Sensor",
    Option.SOURCE: "Input",
    Option.UNITS: "Units",
    Option.VARIABLE: "Variable",
}
_ELSEWHERE_IN_WINDOW = {Option.DETECTOR: "the choice of detector under Models"}

# A flag stands between spaces or punctuation, unlike part of a file's name or of a quoted cell.
_FLAG_IN_OLD_TEXT = re.compile(rf"(?<!\S)({'|'.join(sorted(Option, reverse=True))})(?=[.,:]?(?:\s|$))")


class Phrase(str):
    """Text made of words and options, which keeps them apart: `Phrase(Option.UNITS, " sets it.")`.

    So it can be stored by one front end, and worded afresh by another.
    """

    parts: tuple[str, ...]  # words and options by turns, with words first and last

    def __new__(cls, *given: str) -> Self:
        parts = [""]
        for part in (part for each in given for part in (each.parts if isinstance(each, Phrase) else [each])):
            if isinstance(part, Option):
                parts += [part, ""]
            else:
                parts[-1] += part
        text = parts[0]
        for option, after in zip(parts[1::2], parts[2::2], strict=True):
            text += _in_its_place(Option(option), text, after) + after
        phrase = super().__new__(cls, text)
        phrase.parts = tuple(parts)
        return phrase

    def __getnewargs__(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.parts

    def stored(self) -> list[str]:
        """Return words and flags by turns. Joined, they are the command line's sentence."""
        return [part.value if isinstance(part, Option) else part for part in self.parts]

    @classmethod
    def from_stored(cls, stored: str | list[str]) -> Self:
        """Return a stored phrase, worded for this front end. Older releases stored the command line's sentence."""
        parts = _FLAG_IN_OLD_TEXT.split(stored) if isinstance(stored, str) else stored
        known = {option.value: option for option in Option}
        return cls(*(known.get(part, part) if k % 2 else part for k, part in enumerate(parts)))


def _in_its_place(option: Option, before: str, after: str) -> str:
    words = str(option)
    if front_end() is not FrontEnd.WINDOW:
        return words
    if option in _FIELD_TITLES and re.match(r" \d", after):  # as in "Rate 2000 is used"
        return _FIELD_TITLES[option]
    return words[0].upper() + words[1:] if not before or before.endswith(". ") else words
