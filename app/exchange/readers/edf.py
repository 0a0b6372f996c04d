"""EDF, EDF+ and BDF, with their annotations.

edfio stops at a Latin-1 note, and gives bare counts for a range with a decimal comma. pyEDFlib refuses such a range,
an unused channel without one, and every discontinuous file.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from app.exchange.cautions import Caution
from app.exchange.decoding import decode
from app.exchange.interpreting.clock import round_rate
from app.exchange.notes import mentions_sign
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import SampleTable, bundle_tables
from app.session.recording import RecordingError
from hardware.stream import COUNTS, Samples

# EDF has no missing value and no part-filled record, so our export marks both with annotations.
GAP_NOTE = "Gap: "
PADDING_NOTE = "Padding to a whole record"
SIMULATED_NOTE = "Simulated signal"

_FIELD_BYTES = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples": 8,
}
_ANNOTATION = re.compile(rb"([-+][\d.,]+)(?:\x15([\d.,]*))?\x14([^\x00]*)")
_BYTES_AT_ONCE = 2**22


@dataclass(frozen=True)
class _Signal:
    place: int
    label: str
    unit: str
    samples: int  # in each record
    offset: int  # in bytes, within a record
    scaling: tuple[float, float] | None  # gain and intercept; None if the header gives no range


class _Note(NamedTuple):
    onset_s: float
    duration_s: float
    text: str

    def rows(self, rate_hz: float) -> tuple[int, int]:
        return round(self.onset_s * rate_hz), round((self.onset_s + self.duration_s) * rate_hz)


class _EdfFile:
    def __init__(self, file: IO[bytes], size: int) -> None:
        head = file.read(256)
        is_bdf = head.startswith(b"\xffBIOSEMI")
        if len(head) < 256 or not (is_bdf or re.match(rb"0[ \x00]", head)):
            raise RecordingError("It does not begin with an EDF or BDF header.")
        self._file = file
        self._sample_bytes = 3 if is_bdf else 2
        self.is_discontinuous = head[195:197] == b"+D"
        self.identification = [_text(head[8:88]), _text(head[88:168])]
        self.record_s = _number(head[244:252])
        count = int(_number(head[252:256]))
        self.signals = list(self._read_signals(count))
        self._start = 256 * (count + 1)
        self._record_bytes = self._sample_bytes * sum(signal.samples for signal in self.signals)
        if self._record_bytes < 1 or self.record_s <= 0 or size < self._start + self._record_bytes:
            raise RecordingError("It holds no samples.")
        self.records, rest = divmod(size - self._start, self._record_bytes)
        self.is_miscounted = bool(rest) or _number(head[236:244]) not in (-1, self.records)

    def values(self, signals: list[_Signal], start: int, stop: int) -> Samples:
        """Read the samples of signals that share one rate, in their physical units."""
        out = np.empty((stop - start, len(signals)))
        for column, signal in zip(out.T, signals, strict=True):
            raw = np.frombuffer(b"".join(self._bytes(signal, start, stop)), np.uint8).reshape(-1, self._sample_bytes)
            padded = np.zeros((len(raw), 4), np.uint8)
            padded[:, 4 - self._sample_bytes :] = raw
            gain, intercept = signal.scaling or (1.0, 0.0)
            column[:] = (padded.view("<i4")[:, 0] >> 8 * (4 - self._sample_bytes)) * gain + intercept
        return out

    def annotations(self, signals: list[_Signal]) -> tuple[list[_Note], Samples]:
        """Return the notes, and when each record began, both timed from the start of the first record."""
        onsets_s = np.full(self.records, np.nan)
        notes = []
        for record in range(self.records if signals else 0):
            for signal in signals:
                content = b"".join(self._bytes(signal, record * signal.samples, (record + 1) * signal.samples))
                for onset, duration, texts in _ANNOTATION.findall(content):
                    if np.isnan(onsets_s[record]) and texts[:1] == b"\x14":
                        onsets_s[record] = _number(onset)
                    for text in filter(None, texts.split(b"\x14")):
                        notes.append((_number(onset), _number(duration or b"0"), decode(text)))
        first_s = float(np.nan_to_num(onsets_s[0]))
        return [_Note(at_s - first_s, length_s, text) for at_s, length_s, text in notes], onsets_s - first_s

    def _bytes(self, signal: _Signal, start: int, stop: int) -> Iterator[bytes]:
        size = self._sample_bytes
        while start < stop:
            record, skipped = divmod(start, signal.samples)
            whole = min((stop - start) // signal.samples, _BYTES_AT_ONCE // self._record_bytes)
            if whole > 1 and not skipped:
                self._file.seek(self._start + record * self._record_bytes)
                records = np.frombuffer(self._file.read(whole * self._record_bytes), np.uint8).reshape(whole, -1)
                yield records[:, signal.offset : signal.offset + size * signal.samples].tobytes()
                start += whole * signal.samples
            else:
                count = min(stop - start, signal.samples - skipped)
                self._file.seek(self._start + record * self._record_bytes + signal.offset + size * skipped)
                yield self._file.read(size * count)
                start += count

    def _read_signals(self, count: int) -> Iterator[_Signal]:
        fields = {name: [self._file.read(size) for _ in range(count)] for name, size in _FIELD_BYTES.items()}
        offset = 0
        for k in range(count):
            samples = int(_number(fields["samples"][k]))
            if samples < 0:
                raise RecordingError(f"Its header is damaged: a signal has {samples} samples in a record.")
            scaling = _scaling({name: cells[k] for name, cells in fields.items()})
            yield _Signal(k, _text(fields["label"][k]), _text(fields["unit"][k]), samples, offset, scaling)
            offset += samples * self._sample_bytes


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> SampleTable:
    edf = _EdfFile(cleanup.enter_context(path.open("rb")), path.stat().st_size)
    texts = [signal for signal in edf.signals if signal.label.endswith("DF Annotations") and signal.samples]
    signals = [signal for signal in edf.signals if signal not in texts and signal.samples]
    notes, onsets_s = edf.annotations(texts)
    by_rate: dict[int, list[_Signal]] = {}
    for signal in signals:
        by_rate.setdefault(signal.samples, []).append(signal)
    table = bundle_tables([_table(edf, group, notes, onsets_s) for group in by_rate.values()])
    table.notes = [note for note in notes if not note.text.startswith((GAP_NOTE, PADDING_NOTE))]
    table.comments = list(filter(mentions_sign, edf.identification))  # the rest of it names people
    table.simulated = any(note.text == SIMULATED_NOTE for note in notes)
    if edf.is_miscounted:
        table.warnings.append(Caution.RECORDS_MISCOUNTED())
    for signal in signals:
        if signal.scaling is None:
            table.warnings.append(Caution.NO_RANGE(name=signal.label))
    return table


def _table(edf: _EdfFile, signals: list[_Signal], notes: list[_Note], onsets_s: Samples) -> SampleTable:
    rows_per_record = signals[0].samples
    rate_hz = rows_per_record / edf.record_s
    gaps = [note.rows(rate_hz) for note in notes if note.text.startswith(GAP_NOTE)]
    ends = [note.rows(rate_hz)[0] for note in notes if note.text == PADDING_NOTE]
    missing_s = np.diff(onsets_s) - edf.record_s
    jumps = np.flatnonzero((np.abs(missing_s) > 0.5 / rate_hz) & edf.is_discontinuous)
    return SampleTable(
        names=[signal.label for signal in signals],
        rows=min([edf.records * rows_per_record, *ends]),
        read=partial(_read_with_gaps, edf, signals, gaps),
        units={k: signal.unit if signal.scaling else COUNTS for k, signal in enumerate(signals)},
        rate_hz=round_rate(rate_hz, 0),
        breaks={(int(k) + 1) * rows_per_record: float(missing_s[k]) for k in jumps},
        places=[signal.place for signal in signals],
    )


def _read_with_gaps(
    edf: _EdfFile, signals: list[_Signal], gaps: list[tuple[int, int]], start: int, stop: int
) -> Samples:
    out = edf.values(signals, start, stop)
    for first, last in gaps:
        out[max(0, first - start) : max(0, last - start)] = np.nan
    return out


def _scaling(fields: dict[str, bytes]) -> tuple[float, float] | None:
    try:
        low = _number(fields["physical minimum"])
        digital_low = _number(fields["digital minimum"])
        gain = (_number(fields["physical maximum"]) - low) / (_number(fields["digital maximum"]) - digital_low)
    except (RecordingError, ZeroDivisionError):
        return None
    return (gain, low - gain * digital_low) if 0 < abs(gain) < 1e30 else None


def _text(field: bytes) -> str:
    return decode(field).strip(" \0")


def _number(field: bytes) -> float:
    text = _text(field)
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d\d?)?", text):
        raise RecordingError(f"Its header is damaged: {text!r} is not a number.")
    return float(text.replace(",", "."))
