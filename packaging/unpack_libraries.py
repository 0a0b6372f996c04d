"""Runs as a frozen build starts on Linux. It loads the libraries that shrink.py compressed, when they are needed.

They are unpacked into memory, so nothing is written and the build may be in a read-only folder.
"""

import ctypes
import gzip
import os
import shutil
import sys
from pathlib import Path


class Unpacker:
    """An import hook that finds nothing itself. `packed/NAME/` holds the libraries that the module NAME needs."""

    def __init__(self, folder: Path) -> None:
        self._waiting = {libraries.name: libraries for libraries in folder.glob("*")}

    def find_spec(self, name: str, *_: object) -> None:
        if name in self._waiting:
            for packed in sorted(self._waiting[name].iterdir()):
                self._load(packed)
            del self._waiting[name]

    def _load(self, packed: Path) -> None:
        """The system's loader knows a loaded library by its name, and then no longer looks for its file."""
        assert sys.platform == "linux"
        descriptor = os.memfd_create(packed.stem)  # it stays open, or the next library would get the same path
        with gzip.open(packed) as source, os.fdopen(descriptor, "wb", closefd=False) as target:
            shutil.copyfileobj(source, target, 2**20)
        path = f"/proc/self/fd/{descriptor}"
        ctypes.CDLL(path)
        if "libllvmlite" in packed.name:  # which llvmlite opens by its path
            import llvmlite.utils

            llvmlite.utils.get_library_name = lambda: path


sys.meta_path.insert(0, Unpacker(Path(vars(sys)["_MEIPASS"], "packed")))
