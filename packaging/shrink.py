"""Make a frozen build smaller on Linux. It uses `ldd` and `strip`, from the packages that PyInstaller needs too."""

import gzip
import os
import re
import shutil
import subprocess
from pathlib import Path

# Qt's plug-ins for screens without a desktop, for networks, and for GTK's look, which the window's theme replaces.
UNUSED_PLUGINS = (
    "egldeviceintegrations/*",
    "generic/*",
    "networkinformation/*",
    "platforms/libqeglfs.so",
    "platforms/libqlinuxfb.so",
    "platforms/libqminimalegl.so",
    "platforms/libqvkkhrdisplay.so",
    "platforms/libqvnc.so",
    "platformthemes/libqgtk3.so",
    "tls/*",
)
# The largest libraries, by the module that needs them. Most of each is never run: LLVM's code for other
# processors, FFmpeg's encoders, and ICU's tables for every language. unpack_libraries.py loads them.
PACKED = {
    "llvmlite.binding": "llvmlite/binding/libllvmlite.so",
    "av": "av.libs/*",
    "PySide6": "PySide6/Qt/lib/libicudata.so*",
}


def shrink(contents: Path) -> None:
    remove_unused_plugins(contents)
    strip_symbols(contents)
    for module, pattern in PACKED.items():
        pack(contents, sorted(contents.glob(pattern)), contents / "packed" / module)
    for path in list(contents.iterdir()):
        if path.is_symlink() and not path.exists():
            path.unlink()


def remove_unused_plugins(contents: Path) -> None:
    """With the libraries that only they need."""
    plugins = [path for pattern in UNUSED_PLUGINS for path in contents.glob(f"PySide6/Qt/plugins/{pattern}")]
    in_doubt = needed_by(contents, plugins)
    for plugin in plugins:
        plugin.unlink()
    others = [path for path in libraries(contents) if path.name not in in_doubt]
    unused = in_doubt - needed_by(contents, others)
    for path in libraries(contents):
        if path.name in unused:
            path.unlink()


def strip_symbols(contents: Path) -> None:
    """Not those of wheels' own `.libs` folders: they were patched after linking, and `strip` can break them."""
    unpatched = [path for path in libraries(contents) if not path.parent.name.endswith(".libs")]
    subprocess.run(["strip", "--strip-unneeded", *unpatched], check=True)


def pack(contents: Path, paths: list[Path], folder: Path) -> None:
    """Numbered so that each comes after those that it needs, since it needs more than any of them."""
    folder.mkdir(parents=True)
    for number, path in enumerate(sorted(paths, key=lambda path: len(needed_by(contents, [path])))):
        with path.open("rb") as source, gzip.open(folder / f"{number:03}-{path.name}.gz", "wb", 6) as target:
            shutil.copyfileobj(source, target)
        path.unlink()


def libraries(contents: Path) -> list[Path]:
    return [path for path in contents.rglob("*.so*") if re.search(r"\.so[.\d]*$", path.name) and not path.is_symlink()]


def needed_by(contents: Path, paths: list[Path]) -> set[str]:
    """The names of the libraries that these need, directly or not."""
    environment = os.environ | {"LD_LIBRARY_PATH": str(contents)}
    listing = subprocess.run(["ldd", *paths], env=environment, capture_output=True, text=True, check=False).stdout
    return set(re.findall(r"(\S+) =>", listing))
