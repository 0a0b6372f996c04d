"""A hook for hatch, which puts the manual in the wheel so that the window can show it without a network."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class ManualHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":  # it reads docs/ itself
            return
        docs = Path(self.root, "docs")
        for path in [*docs.glob("*.md"), *docs.glob("images/*.png")]:
            build_data["force_include"][str(path)] = f"app/gui/manual/{path.relative_to(docs).as_posix()}"
