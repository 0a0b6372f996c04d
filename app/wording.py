"""Text that users read or type."""

import re
from pathlib import Path


def counted(count: int, noun: str) -> str:
    """Return the count with its noun, such as "1 swallow" or "2 swallows"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def fold(text: str) -> str:
    """Return the form in which to compare what people typed, without regard to case or extra spaces."""
    return " ".join(text.casefold().split())


def without_folder(message: str, folder: Path) -> str:
    """Return the message with the files in `folder` named from there, for where the folder is already shown."""
    if not folder.name:
        return message
    return re.sub(rf"{re.escape(str(folder))}[/\\]", "", message)
