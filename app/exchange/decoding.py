"""Text as people save it: any common encoding, line end, delimiter and way of writing a number."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Generator
from pathlib import Path

from app.exchange.cautions import Caution
from app.session.recording import RecordingError
from dsp_core.messages import Message

LONGEST_LINE = 65_536
WHITESPACE = " "  # as a delimiter: any run of it

_CHARACTERS_AT_ONCE = 2**19
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_GROUPING = str.maketrans({"\N{MINUS SIGN}": "-", "\xa0": None, "\u202f": None, "'": None, "\u2019": None})
_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}


def read_lines(path: Path) -> Generator[list[str], None, None]:
    """Yield the file's lines without their ends, many at a time."""
    with path.open(encoding=find_encoding(path), errors="windows-1252") as file:
        rest = ""
        while piece := file.read(_CHARACTERS_AT_ONCE):
            # Without byte-order marks, DOS's end-of-file mark and NULs.
            text = piece.replace("\ufeff", "").replace("\x1a", "").replace("\0", "")
            *lines, rest = (rest + text).split("\n")
            if max(map(len, [*lines, rest])) > LONGEST_LINE:
                raise RecordingError(f"A line is longer than {LONGEST_LINE} characters. Each row needs its own line.")
            yield lines
        yield [rest] if rest else []


def find_encoding(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(4096)
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None)
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if encoding is None and zeros.count(0) > 0.7 * len(zeros):
            encoding = name
    encoding = encoding or "utf-8"
    text = head.decode(encoding, "replace")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > 0.01 * len(text) + 3:
        raise RecordingError("It is neither text nor a format that Swallowscope reads. docs/formats.md lists those.")
    return encoding


def encoding_warnings(path: Path) -> list[Message]:
    """Return a warning if the file has to be read as Windows-1252.

    This is for small files whose words matter: a code page cannot be told from the bytes.
    """
    try:
        path.read_bytes().decode(find_encoding(path))
    except UnicodeDecodeError:
        return [Caution.NOT_UTF_8(file=path.name)]
    return []


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Decode only the faulty bytes as Windows-1252, so that one stray byte does not garble a UTF-8 file."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows-1252", _as_windows_1252)


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE and '"' not in line:
        return line.split()
    cells = line.split(delimiter)
    if '"' in line:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def is_comment(line: str) -> bool:
    """Return whether the line is a comment. A spreadsheet's #N/A or #DIV/0! is a cell."""
    return bool(re.match(r"#(?!N/A|[A-Z/0]+[!?])|%|//", line))


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def to_number(cell: str, decimal: str) -> float | None:
    """Return the cell's number, or None if it holds none.

    Of point and comma, the one that is not `decimal` may only group thousands.
    """
    text = unicodedata.normalize("NFKC", cell.translate(_GROUPING))
    grouping = "," if decimal == "." else "."
    if grouping in text or " " in text:
        if not re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{grouping} ]\d{{3}})+([{decimal}]\d*)?", text):
            return None
        text = text.replace(grouping, "").replace(" ", "")
    try:
        return None if "_" in text else float(text.replace(decimal, "."))
    except ValueError:
        return None


def find_decimal(cells: list[str]) -> str:
    """Return the decimal mark that reads more of the cells as numbers. In a tie, take the one used more."""
    point, comma = (sum(to_number(cell, mark) is not None for cell in cells) for mark in ".,")
    if point == comma:
        numbers = [cell for cell in cells if to_number(cell, ",") is not None]
        comma = sum("," in cell for cell in numbers)
        point = sum("." in cell for cell in numbers)
    return "," if comma > point else "."


def decode(raw: bytes) -> str:
    """Decode text from a binary file as UTF-8 where it is valid, else as Windows-1252, which covers Latin-1."""
    return raw.decode("utf-8", "windows-1252")
