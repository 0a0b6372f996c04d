"""Swallow labels from a table, in seconds, samples or video frames."""

import re
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any, Literal

from app.recordings.annotations import Label
from app.recordings.columns import seconds_per_unit, words
from app.recordings.matching import edges, intersection_over_union
from app.recordings.readers.text_layout import to_seconds
from app.recordings.recording import Recording, RecordingError
from app.recordings.spreadsheet import Sheet, read_sheet
from app.wording import counted, fold

LabelUnit = Literal["seconds", "samples", "frames"]

_ONSET, _OFFSET = r"(?:\w+ )?(onset|start|begin)\b.*", r"(?:\w+ )?(offset|end|stop)\b.*"
_PAS = r"pas\b.*|penetration.*"
_FILE = r"file|file ?name|recording"
_KIND = r"label|event|kind|type|class"
_OTHER_EVENTS = "cough|speech|speak|talk|voice|noise|movement|nod|tap|throat|artefact|artifact|rest"
_NO_SWALLOW = rf"(?!.*\bswallow).*\b({_OTHER_EVENTS})(s|\w?ing)?\b.*"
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


def rows_for(recording: Recording, sheet: Sheet, participant: str = "") -> Sheet:
    """The table without the rows of other files, of other participants, and of events that are not swallows."""
    rows, warnings = sheet.rows, list(sheet.warnings)
    if file := _column(sheet.names, _FILE):
        own = {recording.path.name.casefold(), recording.path.stem.casefold()}
        named = {line: PureWindowsPath(row[file].casefold()) for line, row in rows.items()}
        rows = {line: row for line, row in rows.items() if own & {named[line].name, named[line].stem}}
        if sheet.rows and not rows:
            warnings.append(f"No row of {sheet.path.name} names {recording.path.name}, so it has no labels.")
    person = _column(sheet.names, "participant")
    if person and len(codes := {fold(row[person]) for row in rows.values()} - {""}) > 1:
        if fold(participant) not in codes:
            raise RecordingError(
                f"{sheet.path} has rows of several participants. Choose one of them with --participant, "
                "or add a file column."
            )
        rows = {line: row for line, row in rows.items() if fold(row[person]) == fold(participant)}
    if kind := _column(sheet.names, _KIND):
        swallows = {line: row for line, row in rows.items() if not re.fullmatch(_NO_SWALLOW, words(row[kind]))}
        if len(swallows) < len(rows):
            warnings.append(f"Left out {counted(len(rows) - len(swallows), 'row')} whose {kind} is not a swallow.")
        rows = swallows
    return replace(sheet, rows=rows, warnings=warnings)


def participant_in(sheet: Sheet) -> str:
    name = _column(sheet.names, "participant")
    return next((row[name] for row in sheet.rows.values() if name and row[name]), "")


def labels_for(recording: Recording, sheet: Sheet, options: LabelOptions, warnings: list[str]) -> list[Label]:
    """From the rows that `rows_for` has left."""
    onset, offset = _column(sheet.names, _ONSET), _column(sheet.names, _OFFSET)
    warnings += sheet.warnings
    spans = {line: (_time(sheet, line, onset), _time(sheet, line, offset)) for line in sheet.rows}
    whole = all(value is None or value.is_integer() for span in spans.values() for value in span)
    is_clock = any(":" in row[onset] for row in sheet.rows.values())
    rate_hz = recording.info.rate_hz
    scale = rate_hz if is_clock or not spans else _samples_per_unit(sheet, onset, rate_hz, options, whole)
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
        if stop * scale > recording.samples + 0.05 * rate_hz:
            warnings.append(f"{place}: the swallow runs past the recording's end, and is cut there.")
        last = round(min(stop * scale, recording.samples))
        labels.append(Label(onset=round(start * scale), offset=last, pas=read_pas(sheet, line), **texts))
    return _without_repeats(sorted(labels, key=lambda label: label.onset), rate_hz, warnings)


def _time(sheet: Sheet, line: int, name: str) -> float | None:
    """A number, or the seconds in 1:03.5."""
    seconds = to_seconds(sheet.rows[line][name])
    return sheet.number(line, name) if seconds is None else seconds


def _without_repeats(labels: list[Label], rate_hz: float, warnings: list[str]) -> list[Label]:
    """A swallow has one score. Of two rows that mostly overlap, as from two raters, the worse is kept."""
    kept: list[Label] = []
    for label in labels:
        if kept and intersection_over_union(edges(kept[-1]), edges(label)) > 0.5:
            kept[-1] = max(kept[-1], label, key=lambda x: x.pas or 0)
            warnings.append(f"Two rows describe the swallow at {label.onset / rate_hz:.2f} s. The worse score is kept.")
        else:
            kept.append(label)
    return kept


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
