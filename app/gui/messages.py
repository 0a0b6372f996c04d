"""The core's messages in the window's words: a field's title for a flag, and a feature's name for its column."""

import re
from pathlib import Path

from app.reports.feature_names import with_feature_names
from app.wording import for_window

_PLAIN_WORD = re.compile(r"(?<!\S)\w+(?=[,.;)]*(?:\s|$))")  # not quoted, and no part of a file's name


def in_users_words(message: str) -> str:
    """Every error and warning that the window shows goes through here."""
    return _PLAIN_WORD.sub(lambda word: with_feature_names(word[0]), for_window(message))


def without_folder(message: str, folder: Path) -> str:
    """With the files in `folder` named from there, since the dialog already shows it."""
    if not folder.name:
        return message
    return re.sub(rf"{re.escape(str(folder))}[/\\]", "", message)
