"""Build dist/swallowscope, a folder that runs without Python, and check that it does.

Run it with a Python that has Swallowscope and PyInstaller installed.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from check_build import SCRIPT_RUNNER, check
from licence_texts import collect_licences, python_licence

from dsp_core.kernel_cache import shipped_processors

ROOT = Path(__file__).resolve().parent.parent
OUT = ROOT / "dist" / "swallowscope"


def freeze() -> set[Path]:
    """Run PyInstaller, and return the files that went in."""
    spec = ROOT / "packaging" / "swallowscope.spec"
    command = [sys.executable, "-m", "PyInstaller", "--noconfirm", "--log-level", "WARN", str(spec)]
    subprocess.run(command, cwd=ROOT, check=True)
    return set(map(Path, (ROOT / "build/swallowscope/bundled.txt").read_text(encoding="utf-8").splitlines()))


def compile_kernels() -> None:
    """Have the built program compile its kernels, which it keeps beside its own source."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    for processor in shipped_processors():
        print(f"Compiling the kernels for {processor}", flush=True)
        subprocess.run([OUT / "swallowscope", "prepare"], env=environment | {"NUMBA_CPU_NAME": processor}, check=True)


def add_desktop_files() -> None:
    shutil.copyfile(ROOT / "app/gui/icon.png", OUT / "swallowscope.png")
    if sys.platform == "linux":
        for name in ("swallowscope.desktop", "add-to-menu.sh"):
            shutil.copy(ROOT / "packaging" / name, OUT)


def size_mb() -> float:
    return sum(path.lstat().st_size for path in OUT.rglob("*")) / 1e6


def main() -> None:
    python_licence()  # before the slow part
    collect_licences(OUT / "licences", freeze())
    add_desktop_files()
    compile_kernels()
    check(OUT)
    (OUT / SCRIPT_RUNNER).unlink()
    print(f"{OUT} is ready, and holds {size_mb():.0f} MB.")


if __name__ == "__main__":
    main()
