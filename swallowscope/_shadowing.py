"""Our packages have common names, and Python looks in the user's own folder first."""

import sys
from importlib.util import find_spec
from pathlib import Path

_PACKAGES = ("app", "dsp_core", "hardware", "models")


def check_not_shadowed() -> None:
    """Raise ImportError if a user's file or folder shadows one of our packages.

    The check does not run the user's file, as importing it would.
    """
    if hasattr(sys, "frozen"):  # its modules have no files
        return
    home = Path(__file__).resolve().parents[1]
    for name in _PACKAGES:
        found = _origin(name)
        if found and Path(found).resolve() != (home / name / "__init__.py").resolve():
            other = Path(found).parent if Path(found).stem == "__init__" else found
            raise ImportError(
                f"{other} shadows Swallowscope's own package {name!r}: Python finds it first. "
                f"Rename it, for example to my_{name}, or run from another folder. Then start Python again.",
                name=name,
            )


def _origin(name: str) -> str | None:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None)
    spec = find_spec(name)
    return spec.origin if spec else None
