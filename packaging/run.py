"""Set up .venv on first use, then run Swallowscope or its tests. It needs only Python 3.11 or newer.

python packaging/run.py demo     or any other arguments of `swallowscope`
python packaging/run.py test     with any further arguments for pytest
"""

import hashlib
import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"


def set_up(target: str) -> None:
    """Does nothing if this target was installed from these files, in this place."""
    state = (ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes() + os.fsencode(ROOT)
    stamp = ENVIRONMENT / f"installed-{hashlib.sha256(state + target.encode()).hexdigest()[:16]}"
    if stamp.exists() and PYTHON.exists():
        return
    print("Installing into .venv. This happens once, and takes a few minutes.", file=sys.stderr, flush=True)
    has_pip = PYTHON.exists() and quietly(PYTHON, "-c", "import importlib.util as u; exit(not u.find_spec('pip'))")
    if not has_pip and not quietly(sys.executable, "-m", "venv", ENVIRONMENT):
        sys.exit("Cannot make a virtual environment. On Debian or Ubuntu: sudo apt install python3-venv")
    install = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target)
    if not quietly(*install, "--constraint", CONSTRAINTS):
        print("The tested versions do not install here. Trying the newest that do.", file=sys.stderr, flush=True)
        if not quietly(*install):
            sys.exit("The installation failed; pip's messages are above. It needs a network connection.")
    # Only bioread's own commands use docopt, which has no wheel.
    if not quietly(*install[:-2], "--no-deps", "bioread", "--constraint", CONSTRAINTS):
        print("bioread did not install, so BIOPAC's .acq files will not open.", file=sys.stderr, flush=True)
    stamp.touch()


def quietly(*command: object) -> bool:
    """Standard output is kept for the results of the command that follows."""
    return subprocess.run(list(map(str, command)), cwd=ROOT, stdout=sys.stderr, check=False).returncode == 0


def test_arguments() -> list[str]:
    arguments = ["-m", "pytest", "--numprocesses", str(min(4, os.cpu_count() or 1))]
    if missing := runpy.run_path(str(ROOT / "app/gui/display.py"))["missing_packages"](x11=False):
        print(f"The window's tests are left out. They need: sudo apt install {' '.join(missing)}", flush=True)
        arguments += ["-p", "no:pytest-qt", "--ignore", "tests/app/gui"]
    return arguments


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Swallowscope needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    if arguments[:1] == ["test"]:
        set_up(".[dev]")
        return subprocess.run([str(PYTHON), *test_arguments(), *arguments[1:]], cwd=ROOT, check=False).returncode
    set_up(".")
    command = [str(PYTHON), "-P", "-m", "app", *arguments]  # -P: not a folder named app in the current one
    if os.name != "nt":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the recorder's to handle
    return subprocess.run(command, check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
