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
LOG = ENVIRONMENT / "set-up.log"
SWALLOWSCOPE = (str(PYTHON), "-P", "-m", "app")  # -P: not a folder named app in the current one
SECONDS_PER_DOT = 5
LINES_SHOWN = 25  # of the log, after a failure


def set_up(target: str) -> None:
    """Each part is skipped if it was done before, from these files, in this place."""
    recipe = [ROOT / "pyproject.toml", CONSTRAINTS]
    installed = stamp("installed", recipe, target)
    compiled = stamp("compiled", [*recipe, *sorted(ROOT.glob("dsp_core/**/*.py"))])
    needs_install = not (installed.exists() and PYTHON.exists())
    if not needs_install and compiled.exists():
        return
    try:
        ENVIRONMENT.mkdir(exist_ok=True)
        LOG.write_bytes(b"")
    except OSError as error:
        sys.exit(f"Cannot write in {ENVIRONMENT}: {error.strerror}. Copy Swallowscope to a folder of your own.")
    if needs_install:
        tell("Setting up .venv. This happens once, and takes a few minutes.")
        install(target)
        installed.touch()
    if step("Compiling the signal chain", *SWALLOWSCOPE, "prepare"):
        for earlier in ENVIRONMENT.glob("compiled-*"):
            earlier.unlink()
        compiled.touch()
    else:
        tell(with_log("The signal chain will be compiled when it is first needed."))


def stamp(name: str, files: list[Path], target: str = "") -> Path:
    """A file whose presence says that a part of the set-up is done."""
    state = b"".join(file.read_bytes() for file in files) + os.fsencode(ROOT) + target.encode()
    return ENVIRONMENT / f"{name}-{hashlib.sha256(state).hexdigest()[:16]}"


def install(target: str) -> None:
    if not has_pip() and not step("Making a virtual environment", sys.executable, "-m", "venv", ENVIRONMENT):
        sys.exit(with_log("Cannot make a virtual environment. On Debian or Ubuntu: sudo apt install python3-venv"))
    pip = (PYTHON, "-m", "pip", "install", "--disable-pip-version-check", "--no-input", "--progress-bar", "off")
    pinned = ("--constraint", CONSTRAINTS)
    is_installed = step("Installing the tested versions of its packages", *pip, *pinned, "--editable", target)
    if not is_installed and not step("Installing the newest versions instead", *pip, "--editable", target):
        sys.exit(with_log("The installation failed. It needs a network connection."))
    # Without its dependencies: only bioread's own commands use docopt, which has no wheel.
    if not step("Installing the reader of BIOPAC files", *pip, *pinned, "--no-deps", "bioread"):
        tell(f"BIOPAC's .acq files will not open. The reason is in {LOG}.")


def has_pip() -> bool:
    return PYTHON.exists() and subprocess.run([str(PYTHON), "-c", "import pip"], capture_output=True).returncode == 0


def step(title: str, *command: object) -> bool:
    """Shows one line that grows by dots, and keeps the command's own output in the log. True if it succeeds."""
    tell(f"  {title} ", end="")
    with LOG.open("ab") as log:
        log.write(f"--- {title}\n".encode())
        log.flush()
        with subprocess.Popen(list(map(str, command)), cwd=ROOT, stdout=log, stderr=log) as process:
            while process.returncode is None:
                tell(".", end="")
                try:
                    process.wait(SECONDS_PER_DOT)
                except subprocess.TimeoutExpired:
                    continue
    tell(" failed" if process.returncode else " done")
    return process.returncode == 0


def with_log(message: str) -> str:
    last_lines = LOG.read_text(encoding="utf-8", errors="replace").splitlines()[-LINES_SHOWN:]
    return "\n".join(["", *last_lines, "", message, f"All of the output is in {LOG}."])


def tell(message: str, end: str = "\n") -> None:
    """Standard output is kept for the results of the command that follows."""
    print(message, end=end, file=sys.stderr, flush=True)


def test_arguments() -> list[str]:
    arguments = ["-m", "pytest", "--numprocesses", str(min(4, os.cpu_count() or 1))]
    if missing := runpy.run_path(str(ROOT / "app/gui/display.py"))["missing_packages"](x11=False):
        print(f"The window's tests are left out. They need: sudo apt install {' '.join(missing)}", flush=True)
        arguments += ["-p", "no:pytest-qt", "--ignore", "tests/app/gui"]
    return arguments


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"Swallowscope needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    is_test = arguments[:1] == ["test"]
    try:
        set_up(".[dev]" if is_test else ".")
    except KeyboardInterrupt:
        sys.exit("\nThe set-up was stopped. Run this again to go on with it.")
    if is_test:
        return subprocess.run([str(PYTHON), *test_arguments(), *arguments[1:]], cwd=ROOT, check=False).returncode
    command = [*SWALLOWSCOPE, *arguments]
    if os.name != "nt":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the recorder's to handle
    return subprocess.run(command, check=False).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
