"""Errors and warnings, worded for Python and not for the command line."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from dsp_core.errors import UserError
from hardware.options import FrontEnd, worded_for

PathLike = str | os.PathLike[str]

NOTHING_TO_OVERWRITE = "overwrite=True has no effect without a path to write to."

_LOG = logging.getLogger("swallowscope")


class Error(UserError, ValueError):
    """Bad input: a file that cannot be read, an unknown option, or too little data. The message names the cure."""

    __module__ = "swallowscope"


@contextmanager
def plain_errors() -> Iterator[None]:
    """Word options as keywords, and raise bad input as `Error`."""
    try:
        with worded_for(FrontEnd.PYTHON):
            yield
    except Error:
        raise
    except UserError as error:
        raise Error(str(error)) from None


def report(warnings: Iterable[str], *, known: Sequence[str] = ()) -> list[str]:
    """Log those that are not `known`, and give them all. Python's own warnings would hide each repeat."""
    distinct = list(dict.fromkeys(map(str, warnings)))
    for warning in distinct:
        if warning not in known:
            _LOG.warning(warning)
    return distinct


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"A path must be a str or a Path, not {type(path).__name__}.")
    return Path(path).expanduser()


def name_or_path(choice: PathLike) -> str:
    text = os.fspath(choice)
    return str(as_path(text)) if text.startswith("~") else text


def listed(names: str | Sequence[str] | None) -> list[str]:
    """Return a list of names, from "ap,si" or ["ap", "si"]."""
    if isinstance(names, str):
        names = names.split(",")
    return [name.strip() for name in names or ()]


def check_positive(**values: float | None) -> None:
    for name, value in values.items():
        if value is not None and not 0 < value < 1e9:
            raise Error(f"{name} must be a number above 0, not {value!r}.")


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**32 or seed != int(seed):
        raise Error(f"seed must be a whole number from 0 to {2**32 - 1}, not {seed!r}.")
