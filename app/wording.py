"""Text that users read or type.

A message below the front ends names an option as an `Option`, and each front end words it: the command line as a
flag, Python as a keyword (`for_python`), and the window as a field (`for_window`).
"""

import re
from enum import StrEnum


class Option(StrEnum):
    """A choice of the user's that a message may name, as in f"{Option.RATE} sets another."

    Within a message it is spelled as its flag. Sessions and models store their warnings in that spelling, so those of
    an older file are worded like new ones, and the command line has nothing to change.
    """

    BAUD = "--baud"
    BY = "--by"
    CHANNELS = "--channels"
    CORRECTION = "--correction"
    COUNTS_PER_G = "--counts-per-g"
    DETECTOR = "--detector"
    DETECTOR_EDGES = "--detector-edges"
    FACTS = "--facts"
    FEATURES = "--features"
    FORCE = "--force"
    FPS = "--fps"
    LABEL_COLUMNS = "--label-columns"
    LABEL_ROWS = "--label-rows"
    LABEL_SHEET = "--label-sheet"
    LABEL_UNIT = "--label-unit"
    LABELS = "--labels"
    MAPPING = "--mapping"
    PARTICIPANT = "--participant"
    PAS_CUT = "--pas-cut"
    PERSON = "--person"
    POOLED = "--pooled"
    PREVALENCE = "--prevalence"
    RATE = "--rate"
    RECIPE = "--recipe"
    RIG = "--rig"
    SECONDS = "--seconds"
    SENSITIVITY = "--sensitivity"
    SENSOR = "--sensor"
    SOURCE = "--source"
    STRATA = "--strata"
    UNITS = "--units"
    VARIABLE = "--variable"

    @classmethod
    def named(cls, name: str) -> "Option":
        """From a name such as `label-unit`."""
        return cls(f"--{name}")

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


# An option stands between spaces or punctuation, unlike part of a file's name or of a quoted cell.
_NAMED_OPTION = re.compile(rf"(?<!\S)({'|'.join(Option)})(?: HZ)?(?=[.,:`]?(?:\s|$))")

# Where a message names one of these, it means a command's option, also to a reader in Python.
_NO_KEYWORD = (
    Option.BY,
    Option.CORRECTION,
    Option.DETECTOR_EDGES,
    Option.FACTS,
    Option.RECIPE,
    Option.SECONDS,
    Option.STRATA,
)
# The titles of the window's fields.
FIELD_TITLES = {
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
    Option.RECIPE: "Recipe",
    Option.RIG: "Rig",
    Option.SENSITIVITY: "Sensitivity",
    Option.SENSOR: "Sensor",
    Option.SOURCE: "Input",
    Option.UNITS: "Units",
    Option.VARIABLE: "Variable",
}
# Where a field's title cannot simply stand in the option's place. The window asks before it replaces a file.
_WINDOW_PHRASES = {
    f", or replace it with {Option.FORCE}": "",
    f"{Option.UNITS} V with {Option.RIG}": "give V as the units, with a rig",
    f"Use {Option.FEATURES} best": "Choose the best of each genre in the Features field",
    f"See {Option.DETECTOR}": "Choose the detector under Models",
    f"again with {Option.DETECTOR}": "again with that detector",
    f"`features {Option.RECIPE}`": "the recipe option of the features command",
    f"`features {Option.DETECTOR_EDGES}`": "the features command, with the detector's edges,",
}


def for_python(message: str) -> str:
    """With each option as the keyword of `swallowscope`'s functions."""

    def keyword(found: re.Match[str]) -> str:
        option = Option(found[1])
        if option in _NO_KEYWORD:
            return found[0]
        if option is Option.FORCE:
            return "overwrite=True"
        return f"{option.name.lower()}="

    return _NAMED_OPTION.sub(keyword, message)


def for_window(message_or_error: str | Exception) -> str:
    """An error, a warning or a decision's source, with each option as a dialog's field and no flag left."""
    message = str(message_or_error)
    for phrase, wording in _WINDOW_PHRASES.items():
        message = message.replace(phrase, wording)
    return _NAMED_OPTION.sub(_as_field, message)


def _as_field(found: re.Match[str]) -> str:
    option = Option(found[1])
    before = found.string[: found.start()]
    after = found.string[found.end() :]
    if option in FIELD_TITLES and re.match(r" \d", after):  # as in "Rate 2000 is used"
        return FIELD_TITLES[option]
    article = "The" if not before or before.endswith(". ") else "the"
    if option in FIELD_TITLES:
        return f"{article} {FIELD_TITLES[option]} field"
    return f"{article} command line's '{option.words}' option"


def counted(count: int, noun: str) -> str:
    """Such as "1 swallow" or "2 swallows"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def fold(text: str) -> str:
    """The form in which to compare what people typed: without regard to case or surrounding spaces."""
    return " ".join(text.casefold().split())
