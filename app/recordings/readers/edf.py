"""EDF, EDF+ and BDF, with their annotations."""

import re
import warnings
from contextlib import ExitStack, nullcontext
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from app.recordings import columns
from app.recordings.clock import round_rate
from app.recordings.recording import ReadOptions, RecordingError
from app.recordings.table import Table
from hardware.stream import Samples

# EDF has no missing value and no part-filled record, so our export marks both with annotations.
GAP_NOTE, PADDING_NOTE, SIMULATED_NOTE = "Gap: ", "Padding to a whole record", "Simulated signal"


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> Table:
    with path.open("rb") as file:
        head = file.read(256)
    is_bdf = head.startswith(b"\xffBIOSEMI")
    if len(head) < 256 or not (is_bdf or head.startswith(b"0 ")):
        raise RecordingError("It does not begin with an EDF or BDF header.")

    def load() -> Any:
        return (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edf = load()
    if not edf.signals or edf.num_data_records < 1:
        raise RecordingError("It holds no samples.")
    leader = next((s for s in edf.signals if columns.role_in(s.label)), None)
    rate_hz = leader.sampling_frequency if leader else max(s.sampling_frequency for s in edf.signals)
    kept = [k for k, signal in enumerate(edf.signals) if signal.sampling_frequency == rate_hz]
    signals, annotations = [edf.signals[k] for k in kept], edf.annotations
    gaps = [_rows_of(note, rate_hz) for note in annotations if note.text.startswith(GAP_NOTE)]
    ends = [_rows_of(note, rate_hz)[0] for note in annotations if note.text == PADDING_NOTE]

    def read(start: int, stop: int) -> Samples:
        with warnings.catch_warnings(action="ignore") if caught else nullcontext():
            source = edf if is_bdf else load()  # a fresh memory map gives back the pages already read
        out = np.column_stack([source.signals[k].get_data_slice(start / rate_hz, stop / rate_hz) for k in kept])
        for first, last in gaps:
            out[max(0, first - start) : max(0, last - start)] = np.nan
        return out

    table = Table(
        names=[signal.label for signal in signals],
        rows=min([edf.num_data_records * signals[0].samples_per_data_record, *ends]),
        read=read,
        units={k: signal.physical_dimension for k, signal in enumerate(signals)},
        rate_hz=round_rate(rate_hz, 0),
        breaks=_breaks(path, head, signals[0].samples_per_data_record, edf) if head[195:197] == b"+D" else {},
        notes=[(n.onset, n.text) for n in annotations if not n.text.startswith((GAP_NOTE, PADDING_NOTE))],
        simulated=any(note.text == SIMULATED_NOTE for note in annotations),
    )
    if caught and head[236:244].strip() != b"-1":
        table.warnings.append("The file is cut off, or its header miscounts. Its whole records are read.")
    if others := [signal.label for signal in edf.signals if signal.sampling_frequency != rate_hz]:
        table.warnings.append(f"Channels at another rate than {rate_hz:g} Hz are left out: {', '.join(others)}.")
    return table


def _rows_of(note: Any, rate_hz: float) -> tuple[int, int]:
    return round(note.onset * rate_hz), round((note.onset + (note.duration or 0)) * rate_hz)


def _breaks(path: Path, head: bytes, rows_per_record: int, edf: Any) -> dict[int, float]:
    """A discontinuous file dates each record in its annotation signal, which edfio does not hand out."""
    count, width = int(head[252:256]), 3 if head[0] == 0xFF else 2
    with path.open("rb") as file:
        fields = file.read(256 * (count + 1))[256:]
        sizes = [width * int(fields[216 * count + 8 * k :][:8]) for k in range(count)]
        timer = next(k for k in range(count) if b"DF Annotations" in fields[16 * k :][:16])
        onsets = []
        for record in range(edf.num_data_records):
            file.seek(256 * (count + 1) + record * sum(sizes) + sum(sizes[:timer]))
            onsets.append(float(re.split(b"\x14", file.read(min(32, sizes[timer])))[0]))
    missing_s = np.diff(onsets) - edf.data_record_duration
    jumps = np.flatnonzero(np.abs(missing_s) > 0.5 * edf.data_record_duration / rows_per_record)
    return {(int(k) + 1) * rows_per_record: float(missing_s[k]) for k in jumps}
