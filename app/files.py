"""Where the app keeps things, and how it writes a file: privately, whole or not at all."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from dsp_core.errors import UserError

_NAME = "Swallowscope"


def app_folder(part: str) -> Path:
    """For `sessions`, `rigs`, `protocols`, `logs` and the like. SWALLOWSCOPE_HOME moves them all."""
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
    """Users' text as part of a file name that every system takes."""
    return re.sub(r"[^\w-]+", "_", text).strip("_")[:40]


def unused_path(folder: Path, stem: str, suffix: str) -> Path:
    path, number = folder / f"{stem}{suffix}", 1
    while path.exists():
        number += 1
        path = folder / f"{stem}-{number}{suffix}"
    return path


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse early, before the work that would go into the file."""
    if path.is_dir():
        raise UserError(f"{path} is a folder. Name a file.")
    if path.exists() and not overwrite:
        raise UserError(f"{path} exists. Choose another name, or replace it with --force.")
    if not path.parent.is_dir():
        raise UserError(f"The folder {path.parent} does not exist. Make it, or choose another.")


@contextmanager
def draft_of(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """A private file beside `path` to write to. It becomes `path` if the block ends without an error."""
    check_target(path, overwrite)
    draft = None
    try:
        handle, name = tempfile.mkstemp(".part", ".swallowscope-", path.parent)
        os.close(handle)
        yield (draft := Path(name))
        with draft.open("rb+") as written:
            os.fsync(written.fileno())
        if not overwrite:
            path.touch(0o600, exist_ok=False)  # of two programs after one name, only one gets past this
        draft.replace(path)
        _sync_folder(path.parent)
    except OSError as error:
        raise UserError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        if draft:
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str, *, overwrite: bool) -> None:
    with draft_of(path, overwrite=overwrite) as draft:
        draft.write_text(text, encoding="utf-8")


def _sync_folder(folder: Path) -> None:
    """So that the new name survives a power cut. Windows and some network disks have no such call."""
    try:
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError:
        pass
