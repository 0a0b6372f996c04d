"""Gather the licences of all that a frozen build carries."""

import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import Distribution, distribution, distributions
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
LICENCE_WORDS = ("licen", "copying", "notice", "copyright")
# The wheels of Qt and PyAV lack the GNU licences that oblige a build to carry their texts. Other wheels have the
# lesser two. None has the GPL as a file of its own, and Windows has no copy, so those are kept here,
# with the licence that pyserial's wheel lacks.
KEPT_TEXTS = ROOT / "packaging" / "licences"
LGPL_TEXTS = {"LGPL-2.1.txt": ("soundfile", "COPYING"), "LGPL-3.txt": ("npTDMS", "COPYING.LESSER")}
UNDER_LGPL = ("PySide6_Essentials", "shiboken6")
GNU_NOTES = (
    "Qt, PySide6, shiboken6 and npTDMS are used under LGPL-3.txt, which adds to GPL-3.txt, whatever else they offer.",
    "PyAV carries FFmpeg with the x264 and x265 codecs: see GPL-2.txt, GPL-3.txt, LGPL-2.1.txt and LGPL-3.txt.",
    "soundfile carries libsndfile: see LGPL-2.1.txt.",
    "typst carries the fonts Libertinus Serif, New Computer Modern and DejaVu Sans Mono, which have free licences.",
)


def collect_licences(folder: Path, bundled: set[Path]) -> None:
    """Copy each bundled package's licence files, and write an index. `bundled` are the files that the build copied."""
    index = []
    folder.mkdir()
    for package in sorted(distributions(), key=lambda package: package.name.lower()):
        files = [Path(str(file.locate())) for file in package.files or ()]
        if bundled.isdisjoint(files):
            continue
        index.append(f"{package.name} {package.version}: {stated_licence(package)}")
        texts = list(filter(is_licence, files))
        if not (texts or package.name in UNDER_LGPL or (KEPT_TEXTS / f"{package.name}-LICENSE.txt").exists()):
            sys.exit(f"{package.name} has no licence file. Put its text in {KEPT_TEXTS} as {package.name}-LICENSE.txt.")
        for number, text in enumerate(texts, start=1):
            shutil.copyfile(text, folder / f"{package.name}-{number}-{text.name}")
    for owner in system_packages(bundled):
        shutil.copyfile(f"/usr/share/doc/{owner}/copyright", folder / f"{owner}-copyright")
        index.append(f"{owner} (system library): see its file")
    for text in sorted(KEPT_TEXTS.glob("*.txt")):
        shutil.copyfile(text, folder / text.name)
    for name, source in LGPL_TEXTS.items():
        shutil.copyfile(installed_file(*source), folder / name)
    index += ["", *GNU_NOTES]
    shutil.copyfile(python_licence(), folder / "Python-LICENSE.txt")
    shutil.copyfile(ROOT / "LICENSE", folder / "Swallowscope-LICENSE.txt")
    (folder / "INDEX.txt").write_text("\n".join(index) + "\n", encoding="utf-8")


def stated_licence(package: Distribution) -> str:
    """Return the licence's name, from the newest of the three fields that may hold it."""
    about = package.metadata
    if "License-Expression" in about:
        return about["License-Expression"]
    if classifiers := [line for line in about.get_all("Classifier", []) if line.startswith("License")]:
        return ", ".join(line.rpartition(":: ")[2] for line in classifiers)
    if "License" in about:
        return about["License"].strip().partition("\n")[0]
    return "see its files"


def is_licence(file: Path) -> bool:
    is_named_so = any(word in file.name.lower() for word in LICENCE_WORDS) or file.parent.name.lower() == "licenses"
    return is_named_so and file.suffix not in (".py", ".pyc") and file.is_file()


def installed_file(package: str, name: str) -> Path:
    for file in distribution(package).files or ():
        if file.name == name:
            return Path(str(file.locate()))
    sys.exit(f"{package} has no {name} here. Build with the versions in packaging/constraints.txt.")


def python_licence() -> Path:
    """Find Python's licence. Each distribution of Python keeps it somewhere else."""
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
    """Return, on Debian and its kin, the packages whose libraries were copied in."""
    patterns = [f"*/{path.name}" for path in bundled if path.is_relative_to("/lib") or path.is_relative_to("/usr/lib")]
    if not patterns or not shutil.which("dpkg"):
        return []
    found = subprocess.run(["dpkg", "--search", *patterns], capture_output=True, text=True, check=False).stdout
    owners = {line.partition(":")[0] for line in found.splitlines()}
    return sorted(owner for owner in owners if Path(f"/usr/share/doc/{owner}/copyright").exists())
