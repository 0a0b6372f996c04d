"""Run the tests with the oldest or the newest versions that pyproject.toml allows, in a fresh environment.

python packaging/check_versions.py oldest    with Python 3.11: old versions have no wheels for a newer one
python packaging/check_versions.py newest    with the newest Python: only that is offered the newest versions

The tests' own tools are the newest that fit. Any further arguments go to pytest.
"""

import os
import re
import subprocess
import sys
import tomllib
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parent.parent


def oldest_pins(pyproject: Path) -> list[str]:
    """Pin each dependency to its lower bound. One without a bound is refused, since it would go untested."""
    project = tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]
    pins = []
    for requirement in project["dependencies"]:
        versions, semicolon, marker = requirement.partition(";")
        bound = re.match(r"([\w.-]+).*?[>~=]=\s*([\w.]+)", versions)
        if bound is None:
            sys.exit(f"{requirement!r} has no lower bound. Give it one in {pyproject.name}, as in name>=1.2.")
        pins.append(f"{bound[1]}=={bound[2]}{semicolon}{marker}")
    return pins


def run_tests(pins: list[str], pytest_arguments: list[str]) -> int:
    """Install the project with these pins, list what was installed, and test it. Returns the exit status."""
    with TemporaryDirectory(prefix="swallowscope-versions-", ignore_cleanup_errors=True) as folder:
        venv.create(folder, with_pip=True)
        python = Path(folder, "Scripts/python.exe" if os.name == "nt" else "bin/python")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(Path(folder, "kernels"))}  # apart from those of .venv
        for arguments in (
            ["pip", "install", "--quiet", "--no-input", "--editable", ".[dev]", *pins],
            ["pip", "install", "--quiet", "--no-input", "--no-deps", "bioread"],  # as in run.py
            ["pip", "list"],
            ["pytest", *pytest_arguments],
        ):
            if status := subprocess.run([python, "-m", *arguments], cwd=ROOT, env=environment).returncode:
                return status
    return 0


def main(arguments: list[str]) -> int:
    if arguments[:1] not in (["oldest"], ["newest"]):
        sys.exit(__doc__)
    pins = oldest_pins(ROOT / "pyproject.toml") if arguments[0] == "oldest" else []
    return run_tests(pins, arguments[1:])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
