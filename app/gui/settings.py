"""What the window remembers from one start to the next."""

import logging
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, Field

from app.documents import parse_document, read_fields
from app.files import app_folder, make_folder, write_text
from app.model_files import load_model
from dsp_core.errors import UserError
from models.safety.model_file import Model

if TYPE_CHECKING:
    from models.events.detector_file import TrainedDetector

_FORMAT_VERSION = 1
_MOST_RECENT = 8


class Settings(BaseModel):
    format: Literal["swallowscope-settings"] = "swallowscope-settings"
    version: int = _FORMAT_VERSION
    source: str = ""
    rig: str = "two-axis"
    inputs: dict[str, dict[str, str]] = {}  # by source: what its fields on Home held
    protocol: str = "sip-screen"
    examiner: str = ""
    model: Path | None = None
    detector: Path | None = None
    theme: Literal["system", "light", "dark"] = "system"
    rater: str = Field(default="", exclude=True)  # only in old files: a name must not carry into the next launch
    rater_this_launch: str = Field(default="", exclude=True)
    author_this_launch: str = Field(default="", exclude=True)  # of edits that are no ratings
    blind: bool = False
    review_columns: list[int] = []  # in pixels, as the user has dragged them
    review_rows: list[int] = []
    video_has_own_window: bool = False
    video_window: str = ""  # its place, as Qt stores it
    folder: Path | None = None
    recent: list[Path] = []

    @property
    def sessions_folder(self) -> Path:
        return self.folder or app_folder("sessions")

    @property
    def author(self) -> str:
        """The name under which an edit is saved, or an empty string if it must be asked for."""
        return self.rater_this_launch or self.author_this_launch or self.examiner

    def active_model(self) -> Model:
        """Load the chosen model. Raises if its file is gone: falling back to the demo model unasked could mislead."""
        return load_model(self.model)

    def active_detector(self) -> "TrainedDetector | None":
        """Load the chosen detector, or return None for the default one. Raises as `active_model` does."""
        if self.detector is None:
            return None
        from app.model_files import load_detector

        return load_detector(self.detector)

    def note_opened(self, path: Path) -> None:
        self.recent = list(dict.fromkeys([path.absolute(), *self.recent]))[:_MOST_RECENT]
        self.save()

    def save(self) -> None:
        try:
            make_folder(_path().parent)
            write_text(_path(), self.model_dump_json(indent=2) + "\n", overwrite=True)
        except (UserError, ValueError):
            logging.getLogger(__name__).exception("The settings could not be saved")


def load_settings() -> tuple[Settings, str]:
    """Return the settings and what went wrong, if anything. An unreadable file is set aside, not overwritten."""
    if not _path().exists():
        return Settings(), ""
    try:
        fields = read_fields(Settings, _path(), UserError, _FORMAT_VERSION)
        problems = {key: problem for key, value in fields.items() if (problem := _problem_with(key, value))}
        usable = {key: value for key, value in fields.items() if key not in problems}
        settings = parse_document(Settings, usable, UserError, f"The settings in {_path()} cannot be used")
        return settings, " ".join([f"In {_path()}:", *problems.values()]) if problems else ""
    except UserError as error:
        try:
            _path().replace(_path().with_suffix(".unread"))
        except OSError:
            return Settings(), f"{error} Default settings are used."
        return Settings(), f"{error} It was renamed to settings.unread, and default settings are used."


def _problem_with(key: str, value: Any) -> str:
    if key not in Settings.model_fields:
        similar = get_close_matches(key.lower(), Settings.model_fields, n=1)
        return f"The key {key!r} is unknown, and is ignored." + "".join(f" Is {name!r} meant?" for name in similar)
    if (
        key in ("folder", "model", "detector")
        and isinstance(value, str)
        and any(letter in value for letter in "\b\f\n\r\t")
    ):
        return f"The {key!r} is ignored, as JSON reads a single backslash as a control character. Write two, or /."
    return ""


def _path() -> Path:
    return app_folder("settings") / "settings.json"
