"""Open the files of trained classifiers and detectors."""

import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from app.documents import read_document, read_fields
from app.files import check_suffix, write_text
from models.safety import model_file
from models.safety.model_file import BUNDLED_PATH, Model, ModelError

if TYPE_CHECKING:
    from models.events.detector_file import TrainedDetector


def load_model(path: Path | None = None) -> Model:
    """Load the model in a file, or with no path the bundled one."""
    if path is None:
        return _bundled_model()
    model = read_document(Model, path, ModelError, model_file.FORMAT_VERSION)
    if not model.classifiers:
        raise ModelError(f"The model in {path} cannot be used: it has no classifiers.")
    return model


def save_model(model: "Model | TrainedDetector", path: Path, *, overwrite: bool) -> None:
    check_suffix(path, ".json")
    write_text(path, model.model_dump_json() + "\n", overwrite=overwrite)


def load_detector(path: Path) -> "TrainedDetector":
    from models.events.detector_file import (  # it imports numba, which is slow
        FORMAT_VERSION,
        DetectorError,
        TrainedDetector,
    )

    return read_document(TrainedDetector, path, DetectorError, FORMAT_VERSION, noun="detector")


def is_detector_file(path: Path) -> bool:
    """Return whether the file says that it holds a detector. It may still be damaged."""
    from models.events.detector_file import DetectorError, TrainedDetector

    try:
        read_fields(TrainedDetector, path, DetectorError, sys.maxsize)
    except DetectorError:
        return False
    return True


@cache
def _bundled_model() -> Model:
    return load_model(BUNDLED_PATH)
