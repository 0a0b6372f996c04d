"""Build dist/swallowscope, a folder that runs without Python, and check that it does.

Run it with a Python that has Swallowscope and PyInstaller installed.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import distributions
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent.parent
OUT = ROOT / "dist" / "swallowscope"
LICENCE_WORDS = ("licen", "copying", "notice", "copyright")


def collect_licences(bundled: set[Path]) -> None:
    """Each bundled package's own licence files, with an index."""
    folder, index = OUT / "licences", []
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
        texts = [
            f for f in files if any(w in f.name.lower() for w in LICENCE_WORDS) and f.suffix not in (".py", ".pyc")
        ]
        for number, text in enumerate(texts, start=1):
            shutil.copyfile(text, folder / f"{package.name}-{number}-{text.name}")
    for owner in system_packages(bundled):
        shutil.copyfile(f"/usr/share/doc/{owner}/copyright", folder / f"{owner}-copyright")
        index.append(f"{owner} (system library): see its file")
    for common in Path("/usr/share/common-licenses").glob("*GPL-[23]*"):  # PySide6's wheel refers to these
        shutil.copyfile(common, folder / common.name)
    python = [Path(sysconfig.get_path("stdlib"), "LICENSE.txt"), Path(sys.base_prefix, "LICENSE.txt")]
    shutil.copyfile(next(filter(Path.exists, python)), folder / "Python-LICENSE.txt")
    shutil.copyfile(ROOT / "LICENSE", folder / "Swallowscope-LICENSE.txt")
    (folder / "INDEX.txt").write_text("\n".join(index) + "\n", encoding="utf-8")


def system_packages(bundled: set[Path]) -> list[str]:
    """On Debian and its kin, the packages whose libraries were copied in."""
    patterns = [f"*/{path.name}" for path in bundled if path.is_relative_to("/lib") or path.is_relative_to("/usr/lib")]
    if not patterns or not shutil.which("dpkg"):
        return []
    found = subprocess.run(["dpkg", "--search", *patterns], capture_output=True, text=True, check=False).stdout
    owners = {line.partition(":")[0] for line in found.splitlines()}
    return sorted(owner for owner in owners if Path(f"/usr/share/doc/{owner}/copyright").exists())


def check() -> None:
    """With no Python on the path: the demo, nidaqmx, and a session taken to a report and an export."""
    with TemporaryDirectory() as folder:
        kept = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "VIRTUAL_ENV"))}
        environment = kept | {"PATH": folder, "SWALLOWSCOPE_HOME": folder}
        for arguments, expected in (
            ("demo --headless --seconds 6", "swallow  "),
            ("demo --seconds 2", ""),
            ("devices", "sim"),
            ("simulate a.swallow --seconds 12", "simulated swallows"),
            ("report a.swallow a.pdf", ""),
            ("export a.swallow a.edf", ""),
            ("calibrate --source sim --seconds 2 --out rig.json --plot rig.png", "Ljung-Box"),
        ):
            command = [str(OUT / "swallowscope"), *arguments.split()]
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
            if done.returncode or expected not in done.stdout or "Traceback" in done.stderr:
                sys.exit(f"The built program failed at `{arguments}`:\n{done.stdout}{done.stderr}")
            print(f"Passed: swallowscope {arguments}", done.stderr.partition("\n")[0], sep="  ", flush=True)


def main() -> None:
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
