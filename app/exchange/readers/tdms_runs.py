"""How each TDMS channel was timed, write by write. npTDMS keeps only the last value of a property."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import IO, Any

from nptdms.reader import TdmsReader

from app.exchange.interpreting.names import seconds_per_unit
from app.exchange.interpreting.quantities import seconds_in
from app.session.recording import RecordingError

_WATCHED = (
    "wf_increment",
    "wf_start_time",
    "wf_start_offset",
    "wf_xunit_string",
    "wf_xname",
    "unit_string",
    "NI_Scale",
)

Properties = dict[str, Any]


@dataclass
class ChannelRun:
    """Samples that follow each other with one step, unit and scale."""

    first: int
    stop: int
    step_s: float | None
    unit: str
    scale: Properties
    start_s: float | None  # since 1904
    breaks: dict[int, float] = field(default_factory=dict)  # seconds missing before a row of this run

    @property
    def setup(self) -> str:
        rate = f"{1 / self.step_s:.6g} Hz" if self.step_s else "no rate"
        return f"{self.stop - self.first} samples, {rate}, {self.unit or 'no unit'}"


class _History(TdmsReader):
    """Listens to npTDMS as it reads the segments' headers. It has no public way to tell of them."""

    def __init__(self, file: IO[bytes]) -> None:
        super().__init__(file)
        self.changes: dict[str, dict[int, Properties]] = defaultdict(dict)  # by channel and first sample
        self._written: dict[str, int] = {}
        self.has_listened = False

    def _update_object_metadata(self, segment: Any, *arguments: Any) -> None:
        self._written = {path: known.num_values for path, known in self.object_metadata.items()}
        super()._update_object_metadata(segment, *arguments)

    def _update_object_properties(self, properties: Any, *arguments: Any) -> None:
        super()._update_object_properties(properties, *arguments)
        self.has_listened = True
        for path, pairs in (properties or {}).items():
            if watched := {name: value for name, value in pairs if name.startswith(_WATCHED)}:
                self.changes[path].setdefault(self._written.get(path, 0), {}).update(watched)


def read_changes(file: IO[bytes]) -> dict[str, dict[int, Properties]]:
    """Return, for each channel's path, the properties that were written before each of its samples."""
    file.seek(0)
    history = _History(file)
    history.read_metadata()
    if not history.has_listened:
        raise RecordingError("This version of npTDMS hides its start times. Install the one in constraints.txt.")
    return history.changes


def find_runs(changes: dict[int, Properties], length: int) -> list[ChannelRun]:
    """Split a channel into runs wherever its time step, unit or scale changes.

    A property that is first written after some samples holds for those too.
    """
    current: Properties = {}
    for written in reversed(changes.values()):
        current |= written
    first = next(iter(changes.values()), {})
    if "wf_increment" in first:
        current["wf_start_offset"] = first.get("wf_start_offset", 0)  # it was timed from the start
    runs: list[ChannelRun] = []
    anchor_row = 0  # the last sample whose time was stated
    anchor_s = None
    for row, written in ({0: {}} | changes).items():
        if row >= length:
            break
        current |= written
        step_s, start_s = _timing(current)
        unit = str(current.get("unit_string", ""))
        scale = {name: value for name, value in current.items() if name.startswith("NI_Scale")}
        run = runs[-1] if runs else None
        if run is None or not _is_same_step(run.step_s, step_s) or (run.unit, run.scale) != (unit, scale):
            if run:
                run.stop = row
            runs.append(ChannelRun(row, length, step_s, unit, scale, start_s))
        elif start_s == anchor_s:
            continue
        elif start_s is not None and anchor_s is not None and step_s:
            missing_s = start_s - anchor_s - (row - anchor_row) * step_s
            if abs(missing_s) > max(0.75 * step_s, 2e-6):  # start times are good to a microsecond
                run.breaks[row - run.first] = max(missing_s, 0.0)
        anchor_row = row
        anchor_s = start_s
    return runs


def _is_same_step(a: float | None, b: float | None) -> bool:
    return a == b or (a is not None and b is not None and math.isclose(a, b, rel_tol=1e-6))


def _timing(properties: Properties) -> tuple[float | None, float | None]:
    """Return the time step and the start in seconds, each None if it is unknown."""
    unit = str(properties.get("wf_xunit_string", "")).strip()
    seconds = seconds_in(unit) if unit else seconds_per_unit(str(properties.get("wf_xname", ""))) or 1.0
    if seconds is None:  # such as the hertz of a spectrum
        return None, None
    step = float(properties.get("wf_increment") or 0)
    offset_s = float(properties.get("wf_start_offset") or 0) * seconds
    stamp: Any = properties.get("wf_start_time")
    stamp_s = stamp.seconds + stamp.second_fractions * 2.0**-64 if hasattr(stamp, "second_fractions") else 0.0
    return step * seconds if 0 < step < math.inf else None, stamp_s + offset_s
