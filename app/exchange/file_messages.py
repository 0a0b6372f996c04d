"""Warnings and errors about a file, which keep its path as data."""

from pathlib import Path

from app.exchange.decisions import Question
from dsp_core.messages import Code, Message


class AboutFile(Code):
    FILE_NOTE = "{path}: {text}"
    FILE_NAMED = "{text}"  # which names the file itself
    FILE_NOT_READ = "Not read: {text}"


def about(path: Path, said: str | Exception) -> Message:
    """Return a warning or an error with the file's name before it, unless it is about a file already."""
    text = message_of(said)
    if isinstance(text, Message) and file_of(text):
        return text
    return AboutFile.FILE_NOTE(path=path, text=text)


def naming(path: Path, text: str) -> Message:
    """Return a sentence that names the file itself, marked as being about it."""
    return AboutFile.FILE_NAMED(path=path, text=text)


def message_of(said: str | Exception) -> str:
    """Return an error's message, with its code and fields if it has any."""
    if isinstance(said, str):
        return said
    first = said.args[0] if said.args else None
    if not isinstance(first, Message):
        return str(said)
    if isinstance(said, Question):
        return first.code(**{**first.fields, "text": f"{first.fields['text']} {said.cure}"})
    return first


def file_of(message: str) -> Path | None:
    """Return the file that a message is about, if it says."""
    return message.fields.get("path") if isinstance(message, Message) else None


def without_file(message: str, path: Path) -> str:
    """Return the message without this file's name before it, for where the file is already shown."""
    return message.fields["text"] if isinstance(message, Message) and file_of(message) == path else message
