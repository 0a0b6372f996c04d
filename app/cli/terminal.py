"""Results go to standard output; progress, warnings and errors to standard error."""

import json
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from app.progress_bar import progress as progress
from app.research.printout import Printout


def error(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr, flush=True)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"Warning: {message}", file=sys.stderr, flush=True)


def tell(message: str) -> None:
    with suppress(OSError):  # a terminal that was closed must not end a recording
        print(message, file=sys.stderr, flush=True)


def has_person() -> bool:
    """Return whether somebody can see a question and answer it, unlike in a script."""
    return bool(sys.stdin and sys.stdin.isatty() and sys.stderr.isatty())


def ask(question: str) -> str | None:
    """Return the line that is typed in answer, or None if nobody can answer."""
    tell(question)
    line = sys.stdin.readline() if sys.stdin else ""
    return line.strip() if line else None


def print_json(value: Any) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def print_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def show(printout: Printout, as_json: bool = False) -> int:
    """Print an analysis, and return the exit status that it calls for."""
    warn(printout.warnings)
    for failure in printout.failures:
        error(failure)
    if as_json:
        print_json(printout.fields)
    for part in () if as_json else printout.parts:
        if isinstance(part, str):
            print(part)
        else:
            print_table(part)
    return int(bool(printout.failures))
