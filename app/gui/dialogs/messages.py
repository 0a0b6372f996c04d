"""The core's messages in the window's words: a field's title for a flag, and a feature's name for its column."""

import re
from pathlib import Path

from app.reports.feature_names import with_feature_names

# The field that stands for each option of the command line.
FIELD_TITLES = {
    "rate": "Rate",
    "channels": "Channels",
    "units": "Units",
    "rig": "Rig",
    "variable": "Variable",
    "participant": "Participant",
    "labels": "Label table",
    "label-unit": "Time unit",
    "fps": "Frame rate",
    "label-columns": "Columns",
    "label-sheet": "Sheets",
    "label-rows": "Rows",
    "pas-cut": "Unsafe from",
    "recipe": "Recipe",
    "features": "Features",
    "sensitivity": "Sensitivity",
    "prevalence": "Prevalence",
    "detector": "Detector",
}
_FLAG = re.compile(r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?: HZ)?")
_QUOTED_COMMAND = re.compile(r"`(\w+ --[\w-]+)`")
_PLAIN_WORD = re.compile(r"(?<!\S)\w+(?=[,.;)]*(?:\s|$))")  # not quoted, and no part of a file's name


def in_users_words(message: str) -> str:
    """Every error and warning that a dialog shows goes through here."""
    pieces = _QUOTED_COMMAND.split(message)
    return "".join(f"the command “{piece}”" if k % 2 else _reworded(piece) for k, piece in enumerate(pieces))


def without_folder(message: str, folder: Path) -> str:
    """With the files in `folder` named from there, since the dialog already shows it."""
    if not folder.name:
        return message
    return re.sub(rf"{re.escape(str(folder))}[/\\]", "", message)


def _reworded(text: str) -> str:
    text = _PLAIN_WORD.sub(lambda word: with_feature_names(word[0]), text)
    return _FLAG.sub(lambda flag: f"“{FIELD_TITLES[flag[1]]}”" if flag[1] in FIELD_TITLES else flag[0], text)
