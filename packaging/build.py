"""Build dist/swallowscope, a folder that runs without Python, and check that it does.

Run it with a Python that has Swallowscope and PyInstaller installed.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import distribution, distributions
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
OUT = ROOT / "dist" / "swallowscope"
MOST_LOST_S = 0.2
LICENCE_WORDS = ("licen", "copying", "notice", "copyright")
# The wheels of Qt and PyAV lack the GNU licences that oblige a build to carry their texts. Other wheels have the
# lesser two. None has the GPL as a file of its own, and Windows has no copy, so those are kept here.
GPL_TEXTS = ROOT / "packaging" / "licences"
LGPL_TEXTS = {"LGPL-2.1.txt": ("soundfile", "COPYING"), "LGPL-3.txt": ("npTDMS", "COPYING.LESSER")}
GNU_NOTES = (
    "Qt, PySide6, shiboken6 and npTDMS are used under LGPL-3.txt, which adds to GPL-3.txt, whatever else they offer.",
    "PyAV carries FFmpeg with the x264 and x265 codecs: see GPL-2.txt, GPL-3.txt, LGPL-2.1.txt and LGPL-3.txt.",
    "soundfile carries libsndfile: see LGPL-2.1.txt.",
)


def collect_licences(bundled: set[Path]) -> None:
    """Each bundled package's own licence files, with an index."""
    folder = OUT / "licences"
    index = []
    folder.mkdir()
    for package in sorted(distributions(), key=lambda package: package.name.lower()):
        files = [Path(str(file.locate())) for file in package.files or ()]
        if bundled.isdisjoint(files):
            continue
        about = package.metadata
        classifiers = [c.rpartition(":: ")[2] for c in about.get_all("Classifier", []) if c.startswith("License")]
        stated = about["License-Expression"] if "License-Expression" in about else ", ".join(classifiers)
        stated = stated or (about["License"].strip().partition("\n")[0] if "License" in about else "see its files")
        index.append(f"{package.name} {package.version}: {stated}")
        texts = [file for file in files if is_licence(file)]
        for number, text in enumerate(texts, start=1):
            shutil.copyfile(text, folder / f"{package.name}-{number}-{text.name}")
    for owner in system_packages(bundled):
        shutil.copyfile(f"/usr/share/doc/{owner}/copyright", folder / f"{owner}-copyright")
        index.append(f"{owner} (system library): see its file")
    for text in sorted(GPL_TEXTS.glob("*.txt")):
        shutil.copyfile(text, folder / text.name)
    for name, source in LGPL_TEXTS.items():
        shutil.copyfile(installed_file(*source), folder / name)
    index += ["", *GNU_NOTES]
    shutil.copyfile(python_licence(), folder / "Python-LICENSE.txt")
    shutil.copyfile(ROOT / "LICENSE", folder / "Swallowscope-LICENSE.txt")
    (folder / "INDEX.txt").write_text("\n".join(index) + "\n", encoding="utf-8")


def is_licence(file: Path) -> bool:
    is_named_so = any(word in file.name.lower() for word in LICENCE_WORDS) or file.parent.name.lower() == "licenses"
    return is_named_so and file.suffix not in (".py", ".pyc") and file.is_file()


def installed_file(package: str, name: str) -> Path:
    for file in distribution(package).files or ():
        if file.name == name:
            return Path(str(file.locate()))
    sys.exit(f"{package} has no {name} here. Build with the versions in packaging/constraints.txt.")


def python_licence() -> Path:
    """Each distribution of Python keeps it somewhere else."""
    places = [
        Path(sysconfig.get_path("stdlib"), "LICENSE.txt"),
        Path(sys.base_prefix, "LICENSE.txt"),
        Path(sys.base_prefix, "LICENSE_PYTHON.txt"),  # conda's, on Windows
        Path(f"/usr/share/doc/python{sysconfig.get_python_version()}/copyright"),
    ]
    for place in places:
        if place.is_file():
            return place
    sys.exit(f"Python's licence is in none of {', '.join(map(str, places))}. Build with a Python that has it.")


def system_packages(bundled: set[Path]) -> list[str]:
    """On Debian and its kin, the packages whose libraries were copied in."""
    patterns = [f"*/{path.name}" for path in bundled if path.is_relative_to("/lib") or path.is_relative_to("/usr/lib")]
    if not patterns or not shutil.which("dpkg"):
        return []
    found = subprocess.run(["dpkg", "--search", *patterns], capture_output=True, text=True, check=False).stdout
    owners = {line.partition(":")[0] for line in found.splitlines()}
    return sorted(owner for owner in owners if Path(f"/usr/share/doc/{owner}/copyright").exists())


def check() -> None:
    """With no Python on the path: the demo, nidaqmx, and a recording that is killed, recovered and reported."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        kept = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "VIRTUAL_ENV"))}
        options: dict[str, Any] = {
            "cwd": folder,
            "env": kept | {"PATH": name, "SWALLOWSCOPE_HOME": name, "NUMBA_CACHE_DIR": str(folder / "kernels")},
            "stdin": subprocess.DEVNULL,
            "text": True,
        }
        expect("demo --headless --seconds 6", "in 6.0 s", options)
        compiled = {path: path.stat().st_mtime_ns for path in folder.rglob("*.nbi")}
        expect("demo --seconds 2", "", options, "swallowscope-window" if sys.platform == "win32" else "swallowscope")
        if not compiled or any(path.stat().st_mtime_ns != before for path, before in compiled.items()):
            sys.exit("The built programs do not share their compiled kernels.")
        expect("devices", "sim", options)
        acquired_s = record_and_kill("killed.swallow", options)
        recovered = json.loads(expect("info killed.swallow --json", "interrupted", options))
        if recovered["gaps"] or recovered["samples"] / recovered["rate_hz"] < acquired_s - MOST_LOST_S:
            sys.exit(f"A recording that was killed after {acquired_s} s holds only: {recovered}")
        expect("report killed.swallow killed.pdf", "", options)
        expect("simulate a.swallow --seconds 12", "simulated swallows", options)
        expect("analyze *.swallow --json", "killed.swallow", options)
        expect("export a.swallow a.edf", "", options)
        expect("calibrate --source sim --seconds 2 --out rig.json --plot rig.png", "Ljung-Box", options)


def expect(arguments: str, expected: str, options: dict[str, Any], program: str = "swallowscope") -> str:
    done = subprocess.run([OUT / program, *arguments.split()], capture_output=True, check=False, timeout=600, **options)
    if done.returncode or expected not in done.stdout or "Traceback" in done.stderr:
        sys.exit(f"The built program failed at `{arguments}`:\n{done.stdout}{done.stderr}")
    print(f"Passed: {program} {arguments}", done.stderr.partition("\n")[0], sep="  ", flush=True)
    return str(done.stdout)


def record_and_kill(session: str, options: dict[str, Any]) -> float:
    """The seconds that it had acquired."""
    command = [str(OUT / "swallowscope"), "record", session, "--source", "sim", "--seconds", "60", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, **options) as process:
        for line in process.stdout or ():
            if (acquired_s := json.loads(line).get("acquired_s", 0)) >= 8:
                process.kill()
                return float(acquired_s)
    sys.exit("The built program ended before it had recorded 8 s.")


def main() -> None:
    python_licence()  # before the slow part
    spec = ROOT / "packaging" / "swallowscope.spec"
    subprocess.run(
        [sys.executable, "-m", "PyInstaller", "--noconfirm", "--log-level", "WARN", spec], cwd=ROOT, check=True
    )
    collect_licences(set(map(Path, (ROOT / "build/swallowscope/bundled.txt").read_text(encoding="utf-8").splitlines())))
    shutil.copyfile(ROOT / "app/gui/icon.png", OUT / "swallowscope.png")
    if sys.platform == "linux":
        for name in ("swallowscope.desktop", "add-to-menu.sh"):
            shutil.copy(ROOT / "packaging" / name, OUT)
    check()


if __name__ == "__main__":
    main()
