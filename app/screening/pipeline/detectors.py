"""Choose a detector by name or file, and say where it does not fit a recording or a model."""

from pathlib import Path

from app.model_files import load_detector
from dsp_core.detection.trained.ticks import bands_at
from hardware.options import Option
from hardware.roles import ROLE_NAMES
from hardware.stream import StreamInfo
from models.events.detector_file import DetectorError, TrainedDetector
from models.safety.model_file import DEFAULT_DETECTOR, Model

CMEANS = ("cmeans", "sequential-cmeans")
BUILT_IN = (DEFAULT_DETECTOR, *CMEANS)

DetectorChoice = str | Path | TrainedDetector

_RATE_TOLERANCE = 0.05


def find_detector(choice: DetectorChoice) -> str | TrainedDetector:
    """Return a built-in detector's name, or a trained detector, loading it if `choice` is a file."""
    if isinstance(choice, TrainedDetector) or (isinstance(choice, str) and choice in BUILT_IN):
        return choice
    if isinstance(choice, str) and not Path(choice).exists():
        raise DetectorError(f"The detector must be one of {', '.join(BUILT_IN)} or a detector's file, not {choice!r}.")
    return load_detector(Path(choice))


def find_streaming_detector(choice: DetectorChoice) -> TrainedDetector | None:
    """Return the chosen trained detector, or None for the default one. C-means is refused."""
    found = find_detector(choice)
    if found in CMEANS:
        raise DetectorError(f"{found} needs the whole recording, so only `analyze` takes it.")
    return found if isinstance(found, TrainedDetector) else None


def name_of(detector: str | TrainedDetector | None) -> str:
    return detector.identity if isinstance(detector, TrainedDetector) else detector or DEFAULT_DETECTOR


def check_fits(detector: TrainedDetector, info: StreamInfo) -> None:
    if missing := [ROLE_NAMES[role] for role in detector.roles if role not in info.sensors]:
        raise DetectorError(
            f"The detector {detector.name} needs the channel {' and '.join(missing)}, which this signal lacks. "
            f"Check {Option.CHANNELS}, or choose another detector."
        )
    if bands_at(info.rate_hz) < detector.bands:
        raise DetectorError(
            f"The detector {detector.name} learned from {_rates(detector)}, and a rate of {info.rate_hz:.6g} Hz "
            "lacks frequencies that it needs. Choose another detector."
        )


def mismatches(detector: str | TrainedDetector | None, info: StreamInfo, model: Model) -> list[str]:
    """Return warnings of where the detector does not suit the model or the stream.

    A stored analysis has only its detector's name.
    """
    if info.is_counted_by_person:
        return []
    warnings = []
    if name_of(detector) != model.detector and name_of(detector) not in CMEANS:
        warnings.append(
            f"The model {model.name} learned from swallows that the detector {model.detector} found, and these are "
            f"found by {name_of(detector)}. Other edges give other features, so its verdicts may be off."
        )
    if not isinstance(detector, TrainedDetector):
        return warnings
    lowest_hz, highest_hz = detector.rates_hz
    if not (1 - _RATE_TOLERANCE) * lowest_hz <= info.rate_hz <= (1 + _RATE_TOLERANCE) * highest_hz:
        warnings.append(
            f"The detector {detector.name} learned from {_rates(detector)}, not from {info.rate_hz:.6g} Hz. "
            "On another rig it may miss swallows."
        )
    if unused := [ROLE_NAMES[role] for role in info.sensors if role not in detector.roles]:
        warnings.append(
            f"The detector {detector.name} did not learn from {' or '.join(unused)}, and finds no swallow there."
        )
    if detector.card.trained_on == "simulated" and info.origin != "simulator":
        warnings.append(f"The detector {detector.name} learned from simulated swallows, and may miss a person's.")
    return warnings


def _rates(detector: TrainedDetector) -> str:
    return f"recordings at {' to '.join(dict.fromkeys(f'{hz:.6g}' for hz in detector.rates_hz))} Hz"
