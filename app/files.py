"""Where the app keeps things, and how it writes a file: privately, whole or not at all."""

import errno
import os
import re
import secrets
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import platformdirs

from dsp_core.errors import UserError
from hardware.options import FrontEnd, Option, front_end

_NAME = "Swallowscope"
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)
_FORMATS = (
    "csv tsv xls xlsx xlsm ods parquet feather sav dta rds json yaml yml toml xml html htm md doc docx pdf png svg jpg "
    "jpeg swallow sqlite db mat npy npz h5 hdf5 wav flac edf bdf tdms lvm acq pkl pickle joblib onnx pt zip gz"
)
_RETRY_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.5, 0.5, 0.5, 0.5, 0.5)

_Result = TypeVar("_Result")


def app_folder(part: str) -> Path:
    """Return the app's folder for `sessions`, `rigs`, `protocols`, `logs` or the like.

    SWALLOWSCOPE_HOME moves them all.
    """
    if home := os.environ.get("SWALLOWSCOPE_HOME"):
        return Path(home, part)
    # Not under Documents: that folder is often synchronised to a cloud, which participant data must not be.
    return platformdirs.user_data_path(_NAME, appauthor=False) / part


def make_folder(folder: Path) -> Path:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(f"Cannot make the folder {folder}: {error.strerror}.") from error
    return folder


def file_stem(text: str) -> str:
    """Turn a user's text into part of a file name that every system takes."""
    stem = re.sub(r"[^\w-]+", "_", text).strip("_")[:40]
    return f"{stem}_" if _WINDOWS_DEVICES.fullmatch(stem) else stem


def unused_path(folder: Path, stem: str, suffix: str) -> Path:
    path = folder / f"{stem}{suffix}"
    number = 1
    while path.exists():
        number += 1
        path = folder / f"{stem}-{number}{suffix}"
    return path


def check_not_an_input(path: Path, inputs: Iterable[Path | None]) -> None:
    """Refuse to write over a file that is being read, whatever its spelling."""
    if path.exists() and any(source and source.exists() and path.samefile(source) for source in inputs):
        raise UserError(f"{path} is also an input, and is never replaced. Choose another name.")


def check_suffix(path: Path, suffix: str) -> None:
    """Refuse a name that promises another format than is written. One that promises none is fine."""
    given = path.suffix.lower()
    if given != suffix and given[1:] in _FORMATS.split():
        raise UserError(
            f"{path} would not be a {given} file, since {suffix[1:].upper()} is written. End it in {suffix}."
        )


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse early, before the work that would go into the file."""
    if path.is_dir():
        raise UserError(f"{path} is a folder. Name a file.")
    if path.exists() and not overwrite:
        # The window asks before it replaces a file, so it has no such option.
        or_replace = "" if front_end() is FrontEnd.WINDOW else f", or replace it with {Option.FORCE}"
        raise UserError(f"{path} exists. Choose another name{or_replace}.")
    if not path.parent.is_dir():
        raise UserError(f"The folder {path.parent} does not exist. Make it, or choose another.")


def check_writable(folder: Path) -> None:
    """Raise UserError unless a file can be made in the folder. It tries, since on Windows nothing else tells."""
    try:
        _discard(_new_draft(folder))
    except OSError as error:
        raise UserError(f"Cannot write in {folder}: {error.strerror}. Choose another folder.") from error


def is_disk_full(error: BaseException) -> bool:
    """Return whether the error comes of a full disk, a quota or a limit on a file's size."""
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def retry_while_locked(action: Callable[[], _Result]) -> _Result:
    """Run the action, and retry for a moment while it raises PermissionError.

    Virus scanners and indexers hold a new file briefly, and Windows then refuses to rename or delete it.
    """
    for pause_s in _RETRY_PAUSES_S:
        with suppress(PermissionError):
            return action()
        time.sleep(pause_s)
    return action()


@contextmanager
def draft_of(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a private file beside `path` to write to, which becomes `path` if the block ends without an error."""
    check_target(path, overwrite)
    try:
        draft = _new_draft(path.parent)
        try:
            yield draft
            with retry_while_locked(lambda: draft.open("rb+")) as written:
                os.fsync(written.fileno())
            rename(draft, path, overwrite=overwrite)
        finally:
            _discard(draft)
        _sync_folder(path.parent)
    except OSError as error:
        cure = ""
        if isinstance(error, PermissionError):
            cure = " Close any program that has it open, or choose another folder."
        elif is_disk_full(error):
            cure = " Free some space, or choose another disk."
        raise UserError(f"Cannot write {path}: {error.strerror or error}.{cure}") from error


def write_text(path: Path, text: str, *, overwrite: bool) -> None:
    with draft_of(path, overwrite=overwrite) as draft:
        draft.write_text(text, encoding="utf-8")


def _new_draft(folder: Path) -> Path:
    """Create an empty private file with a random name in the folder.

    Not by `tempfile`, which on Windows takes a refusal for a name in use, and tries two thousand million more.
    """
    draft = folder / f".swallowscope-{secrets.token_hex(8)}.part"
    draft.touch(0o600, exist_ok=False)
    return draft


def rename(draft: Path, path: Path, *, overwrite: bool) -> None:
    """Rename a file to `path`. Without `overwrite`, only one of two programs that want the name gets it."""
    if overwrite:
        retry_while_locked(lambda: draft.replace(path))
    elif sys.platform == "win32":
        retry_while_locked(lambda: draft.rename(path))  # there, it never replaces
    else:
        path.touch(0o600, exist_ok=False)
        try:
            retry_while_locked(lambda: draft.replace(path))
        except BaseException:
            _discard(path)
            raise


def _discard(path: Path) -> None:
    with suppress(OSError):
        retry_while_locked(path.unlink)


def _sync_folder(folder: Path) -> None:
    """Flush the folder to disk, so that a new name survives a power cut.

    Windows and some network disks have no such call.
    """
    try:
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError:
        pass
