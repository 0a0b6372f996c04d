"""Swallow labels from a table, in seconds, samples or video frames."""

import re
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from app.recordings.annotations import Label
from app.recordings.columns import seconds_per_unit, words
from app.recordings.recording import Recording, RecordingError
from app.recordings.spreadsheet import Sheet, read_sheet

LabelUnit = Literal["seconds", "samples", "frames"]

_ONSET, _OFFSET = r"(?:\w+ )?(onset|start|begin)\b.*", r"(?:\w+ )?(offset|end|stop)\b.*"
_PAS = r"pas\b.*|penetration.*"
_FILE = r"file|file ?name|recording"
_TEXTS = {
    "bolus": r"bolus.*",
    "consistency": r"consistency|iddsi.*",
    "posture": r"posture",
    "rater": r"rater",
}
_KHALIFA_COLUMNS, _KHALIFA_FPS = {"file num", "swallow num"}, 60.0


@dataclass(frozen=True)
class LabelOptions:
    unit: LabelUnit | None = None
    fps: float | None = None


def read_label_sheet(path: Path) -> Sheet:
    def is_header(names: list[str]) -> bool:
        onset, offset = _column(names, _ONSET), _column(names, _OFFSET)
        return bool(onset and offset and onset != offset)

    return read_sheet(path, is_header, "an onset (or start) and an offset (or end) column")


def participant_in(sheet: Sheet) -> str:
    name = _column(sheet.names, "participant")
    codes = {row[name] for row in sheet.rows.values()} if name else set()
    return codes.pop() if len(codes) == 1 else ""


def labels_for(recording: Recording, sheet: Sheet, options: LabelOptions, warnings: list[str]) -> list[Label]:
    """If the table has a file column, only the rows that name this recording."""
    onset, offset = _column(sheet.names, _ONSET), _column(sheet.names, _OFFSET)
    lines = list(sheet.rows)
    warnings += sheet.warnings
    if file := _column(sheet.names, _FILE):
        own = {recording.path.name.casefold(), recording.path.stem.casefold()}
        named = {line: PureWindowsPath(sheet.rows[line][file].casefold()) for line in lines}
        lines = [line for line in lines if own & {named[line].name, named[line].stem}]
        if sheet.rows and not lines:
            warnings.append(f"No row of {sheet.path.name} names {recording.path.name}, so it has no labels.")
    spans = {line: (sheet.number(line, onset), sheet.number(line, offset)) for line in lines}
    whole = all(value is None or value.is_integer() for span in spans.values() for value in span)
    scale = _samples_per_unit(sheet, onset, recording.info.rate_hz, options, whole) if spans else 1.0
    labels = []
    for line, (start, stop) in spans.items():
        place = f"{sheet.path}, line {line}"
        if start is None or stop is None or not 0 <= start < stop:
            raise RecordingError(f"{place}: a swallow needs an onset of 0 or more, and a later offset.")
        if start * scale >= recording.samples:
            raise RecordingError(
                f"{place}: the onset, {start * scale / recording.info.rate_hz:g} s, is past the recording's end at "
                f"{recording.duration_s:g} s. Check the unit: --label-unit seconds, samples or frames."
            )
        texts: dict[str, Any] = {
            field: sheet.rows[line].get(name, "")
            for field, pattern in _TEXTS.items()
            if (name := _column(sheet.names, pattern))
        }
        last = round(min(stop * scale, recording.samples))
        labels.append(Label(onset=round(start * scale), offset=last, pas=read_pas(sheet, line), **texts))
    return sorted(labels, key=lambda label: label.onset)


def read_pas(sheet: Sheet, line: int) -> int | None:
    name = _column(sheet.names, _PAS)
    score = sheet.number(line, name) if name else None
    if score is not None and score not in range(1, 9):
        raise RecordingError(f"{sheet.path}, line {line}: a PAS score is a whole number from 1 to 8, not {score:g}.")
    return None if score is None else int(score)


def _column(names: list[str], pattern: str) -> str:
    return next((name for name in names if re.fullmatch(pattern, words(name))), "")


def _samples_per_unit(sheet: Sheet, name: str, rate_hz: float, options: LabelOptions, whole: bool) -> float:
    is_khalifa = set(map(words, sheet.names)) >= _KHALIFA_COLUMNS
    unit, fps = options.unit, options.fps or (_KHALIFA_FPS if is_khalifa else None)
    if unit is None and re.search(r"\b(samples?|index|idx)\b", words(name)):
        unit = "samples"
    elif unit is None and seconds_per_unit(name):
        return rate_hz * (seconds_per_unit(name) or 1.0)
    elif unit is None and ("frame" in words(name) or fps):
        unit = "frames"
    elif unit is None and whole and "time" not in words(name):
        raise RecordingError(
            f"{sheet.path}: {name!r} holds whole numbers and names no unit. Give it with --label-unit seconds, "
            "samples or frames."
        )
    if unit == "frames":
        if not fps or not 0 < fps < 1e5:
            raise RecordingError(f"{sheet.path} counts video frames. Give their rate with --fps.")
        return rate_hz / fps
    return 1.0 if unit == "samples" else rate_hz
