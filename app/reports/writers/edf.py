"""Write samples and notes as EDF+ (Kemp and Olivan 2003), a record at a time.

pyEDFlib drops notes beyond one a record, and cuts long ones. edfio fails on a small range, and for many lengths
of record writes files that pyEDFlib refuses.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from math import ceil
from pathlib import Path

import numpy as np

from app.exchange.notes import Note as Note
from app.exchange.readers.edf import GAP_NOTE, PADDING_NOTE, SIMULATED_NOTE
from app.reports.writers.channel_names import exported_names, exported_units
from app.session.recording import Recording, RecordingError
from hardware.stream import Gap, Samples

_LOWEST_CODE = -32768
_HIGHEST_CODE = 32767
_NUMBER_WIDTH = 8  # characters, for a number in the header
_LARGEST_VALUE = 9e6  # with its sign and margin, it still fits those
_MOST_RECORDS = 10**_NUMBER_WIDTH - 1
_MARGIN = 1e-4  # around a constant, so that its limits differ in the header
_MOST_RECORD_SAMPLES = 10_000
_YEARS = range(1985, 2085)  # that the header's two digits can mean
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


@dataclass(frozen=True)
class _Records:
    count: int
    samples: int  # of each channel, in one record
    seconds: Decimal

    @property
    def rate_hz(self) -> float:
        return self.samples / float(self.seconds)


@dataclass(frozen=True)
class _Signal:
    label: str
    unit: str
    low: str  # the value of the lowest code, as the header has it
    high: str
    samples: int  # in one record


def write_edf(recording: Recording, path: Path, notes: list[Note]) -> None:
    """Write the recording as EDF+. This reads it twice, since the header holds each channel's range."""
    records = _plan_records(recording)
    least, greatest, gaps = _survey(recording)
    names = exported_names(recording.info)
    units = exported_units(recording.info)
    signals = [_signal(*channel, records.samples) for channel in zip(names, units, least, greatest, strict=True)]
    notes_by_record = _place(notes + _own_notes(recording, records, gaps), records)
    longest_note_bytes = max(map(len, notes_by_record.values()), default=0)
    note_samples = ceil((len(_time_stamp(records, records.count)) + longest_note_bytes) / 2)
    annotations = _Signal("EDF Annotations", "", str(_LOWEST_CODE), str(_HIGHEST_CODE), note_samples)
    with path.open("wb") as file:
        file.write(_header(recording, records, [*signals, annotations]))
        for number, codes in enumerate(_encode_records(recording, signals, records.samples)):
            file.write(codes.T.tobytes())
            text = _time_stamp(records, number) + notes_by_record.get(number, b"")
            file.write(text.ljust(2 * note_samples, b"\0"))


def _plan_records(recording: Recording) -> _Records:
    """Choose the number, size and duration of the data records.

    First, the header's short duration should give the true rate. Second, the last record should come out full.
    """
    rate_hz = recording.info.rate_hz
    longest = max(1, min(_MOST_RECORD_SAMPLES, round(2 * rate_hz)))
    shortest = max(1, min(recording.samples, round(rate_hz / 100), longest))
    sizes = np.arange(shortest, longest + 1)
    durations = [f"{size / rate_hz:.6f}"[:_NUMBER_WIDTH] for size in sizes.tolist()]
    rate_error = np.abs(np.array(durations, float) * rate_hz / sizes - 1)
    needs_padding = recording.samples % sizes > 0
    best = np.lexsort([-sizes, needs_padding, np.maximum(rate_error, 1e-12)])[0]  # the last key counts most
    records = _Records(ceil(recording.samples / sizes[best]), int(sizes[best]), Decimal(durations[best]))
    if not records.count or not records.seconds:
        raise RecordingError(f"{recording.path} is too short for .edf. Use another format.")
    if records.count > _MOST_RECORDS:
        raise RecordingError(f"{recording.path} is too long for .edf. Use .tdms.")
    return records


def _survey(recording: Recording) -> tuple[Samples, Samples, list[Gap]]:
    """Return each channel's least and greatest finite value, or 0 if it has none, and the gaps."""
    least = np.full(len(recording.info.channels), np.nan)
    greatest = least.copy()
    gaps = []
    for item in recording.read():
        if isinstance(item, Gap):
            gaps.append(item)
        else:
            values = recording.info.scale(item.samples)
            values[np.isinf(values)] = np.nan
            least = np.fmin(least, [np.fmin.reduce(x) for x in values.T])
            greatest = np.fmax(greatest, [np.fmax.reduce(x) for x in values.T])
    return np.nan_to_num(least), np.nan_to_num(greatest), gaps


def _signal(name: str, unit: str, least: float, greatest: float, samples: int) -> _Signal:
    largest = max(abs(least), abs(greatest))
    if largest > _LARGEST_VALUE:
        raise RecordingError(f"The values of {name} are too large for EDF's header. Use another format.")
    margin = _MARGIN * max(1, largest) if least == greatest else 0.0
    return _Signal(name, unit, _limit(least - margin, ROUND_FLOOR), _limit(greatest + margin, ROUND_CEILING), samples)


def _limit(value: float, rounding: str) -> str:
    """Format a limit of a channel's range for the header, with as many decimals as fit."""
    texts = (f"{Decimal(value).quantize(Decimal(10) ** -decimals, rounding):f}" for decimals in range(6, -1, -1))
    return next(text for text in texts if len(text) <= _NUMBER_WIDTH)


def _own_notes(recording: Recording, records: _Records, gaps: list[Gap]) -> list[Note]:
    """Return notes of what the samples cannot say themselves: gaps, padding and a simulated origin."""
    rate_hz = records.rate_hz
    notes: list[Note] = [(gap.start / rate_hz, (gap.stop - gap.start) / rate_hz, GAP_NOTE + gap.reason) for gap in gaps]
    if padding := records.count * records.samples - recording.samples:
        notes.append((recording.samples / rate_hz, padding / rate_hz, PADDING_NOTE))
    if recording.info.origin == "simulator":
        notes.append((0.0, None, SIMULATED_NOTE))
    return notes


def _place(notes: list[Note], records: _Records) -> dict[int, bytes]:
    """Return the notes as EDF+ spells them, each under the number of the record that it begins in."""
    placed: dict[int, bytes] = defaultdict(bytes)
    for onset_s, duration_s, text in sorted(notes, key=lambda note: note[0]):
        timing = np.format_float_positional(onset_s, trim="-", sign=True)
        if duration_s is not None:
            timing += "\x15" + np.format_float_positional(duration_s, trim="-")
        words = re.sub(r"[\s\x00-\x1f]+", " ", text).strip()  # control characters part the notes
        number = min(max(0, int(onset_s / float(records.seconds))), records.count - 1)
        placed[number] += f"{timing}\x14{words}\x14\0".encode(errors="replace")
    return placed


def _time_stamp(records: _Records, number: int) -> bytes:
    return f"+{number * records.seconds:f}\x14\x14\0".encode()


def _header(recording: Recording, records: _Records, signals: list[_Signal]) -> bytes:
    """Return the EDF+ header.

    X stands for what is not told: the patient's code, sex, birthday and name, and who recorded with what.
    """
    started = datetime(_YEARS[0], 1, 1)
    date = "X"
    if "started_at" in recording.facts:
        stated = datetime.fromisoformat(recording.facts["started_at"])
        if stated.year in _YEARS:
            started = stated
            date = f"{started.day:02}-{_MONTHS[started.month - 1]}-{started.year}"
    fields = [
        _field("0", 8),  # the format's version
        _field("X X X X", 80),
        _field(f"Startdate {date} X X X", 80),
        _field(f"{started:%d.%m.%y}", 8),
        _field(f"{started:%H.%M.%S}", 8),
        _field(256 * (1 + len(signals)), 8),  # the header's bytes
        _field("EDF+C", 44),  # continuous
        _field(records.count, 8),
        _field(f"{records.seconds.normalize():f}", 8),
        _field(len(signals), 4),
        *(_field(signal.label, 16) for signal in signals),
        *(_field("", 80) for _ in signals),  # the transducer
        *(_field(signal.unit, 8) for signal in signals),
        *(_field(signal.low, 8) for signal in signals),
        *(_field(signal.high, 8) for signal in signals),
        *(_field(_LOWEST_CODE, 8) for _ in signals),
        *(_field(_HIGHEST_CODE, 8) for _ in signals),
        *(_field("", 80) for _ in signals),  # the filters
        *(_field(signal.samples, 8) for signal in signals),
        *(_field("", 32) for _ in signals),  # reserved
    ]
    return b"".join(fields)


def _field(value: object, width: int) -> bytes:
    """Return the value as a header field of this width, in printable ASCII."""
    return re.sub(r"[^ -~]", "_", str(value))[:width].ljust(width).encode("ascii")


def _encode_records(recording: Recording, signals: list[_Signal], record_samples: int) -> Iterator[Samples]:
    """Yield each record's 16-bit codes, as samples x channels.

    A missing value is the middle of its channel's range, and padding repeats the last sample.
    """
    low = np.array([float(signal.low) for signal in signals])
    high = np.array([float(signal.high) for signal in signals])
    codes_per_unit = (_HIGHEST_CODE - _LOWEST_CODE) / (high - low)
    held = np.empty((0, len(signals)), "<i2")
    for values in recording.values():
        codes = np.round((values - low) * codes_per_unit) + _LOWEST_CODE
        codes[~np.isfinite(codes)] = 0
        held = np.concatenate([held, codes.astype("<i2")])
        while len(held) >= record_samples:
            yield held[:record_samples]
            held = held[record_samples:]
    if len(held):
        yield np.pad(held, [(0, record_samples - len(held)), (0, 0)], "edge")
