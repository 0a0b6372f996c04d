"""Recordings: from a file, an array or the simulator."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.exchange.converting import import_recording
from app.exchange.labels.options import UNITS, LabelOptions, LabelUnit, parse_label_columns
from app.exchange.mapping import ImportMapping, load_mapping, mapping_of, save_mapping
from app.exchange.opening import is_session, open_recording
from app.exchange.read_options import ReadOptions
from app.exchange.unused_options import check_label_options, check_reading_options
from app.files import check_not_an_input, check_target
from app.research.batches import RecordingOpener
from app.research.frames import array_opener
from app.screening.devices.rigs import find_rig
from app.screening.live.recorder import check_space
from app.screening.simulation import SimulatedRecording
from app.session.file_format import SUFFIX
from hardware.sources.simulator.scene import SCENES
from swallowscope._messages import (
    NOTHING_TO_OVERWRITE,
    Error,
    PathLike,
    as_path,
    check_positive,
    check_seed,
    listed,
    plain_errors,
    report,
)


class Recording:
    """A signal with its rate and channels. `read`, `from_array` and `simulate` make one.

    A file's samples stay on disk until they are needed, so the file must stay where it is.

    Attributes
    ----------
    name : str
        The file's name.
    rate_hz : float
        Samples a second.
    duration_s : float
        Its length in seconds, gaps included.
    channels : list of str
        Each column's role (ap, si, ml, mic or sync), or its name if it has none.
    units : list of str
        Each column's unit.
    participant : str
        A code, or empty.
    warnings : list of str
        What had to be guessed or left out in reading it.
    """

    def __init__(self, source: RecordingOpener) -> None:
        self._source = source
        with plain_errors(), source() as opened:
            self.name: str = opened.path.name
            self.rate_hz: float = opened.info.rate_hz
            self.duration_s: float = opened.duration_s
            self.channels: list[str] = [channel.role or channel.name for channel in opened.info.channels]
            self.units: list[str] = [channel.unit for channel in opened.info.channels]
            self.participant: str = opened.participant
            self.warnings: list[str] = report(f"{self.name}: {warning}" for warning in opened.warnings)

    def __repr__(self) -> str:
        return f"<Recording {self.name} | {', '.join(self.channels)} | {self.duration_s:g} s at {self.rate_hz:g} Hz>"

    def to_numpy(self) -> NDArray[np.float64]:
        """Read the whole raw signal into memory.

        Returns
        -------
        ndarray
            Samples x channels, each channel in its unit from `units`, with NaN in any gap.
        """
        with plain_errors(), self._source() as opened:
            return np.asarray(opened.array(), np.float64)

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write a session, with any labels, that the window and the commands open.

        Parameters
        ----------
        path : str or Path
            Its name ends in .swallow.
        overwrite : bool
            Whether to replace a file that is there. The recording's own file is never replaced.
        """
        target = as_path(path)
        if target.suffix.lower() != SUFFIX:
            raise Error(f"A session's name must end in {SUFFIX}, unlike {target}.")
        with plain_errors(), self._source() as opened:
            check_not_an_input(target, [opened.path])
            check_target(target, overwrite)
            check_space(target, opened.info, opened.duration_s)
            import_recording(opened, target, overwrite=overwrite)

    def save_mapping(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write how it was read, as JSON, so that `mapping=` reads a lab's other files in the same way.

        Parameters
        ----------
        path : str or Path
            Such as "lab.json".
        overwrite : bool
            Whether to replace a file that is there. The recording and its labels are never replaced.
        """
        target = as_path(path)
        with plain_errors(), self._source() as opened:
            check_not_an_input(target, [opened.path, self._source.labels])
            mapping = mapping_of(opened, self._source.label_options or LabelOptions())
            save_mapping(mapping, target, overwrite=overwrite)


def read(
    path: PathLike,
    *,
    rate: float | None = None,
    rate_hz: float | None = None,
    channels: str | Sequence[str] | None = None,
    units: str | None = None,
    variable: str | None = None,
    rig: PathLike | None = None,
    mapping: PathLike | None = None,
    participant: str = "",
    labels: PathLike | None = None,
    label_unit: LabelUnit | None = None,
    label_columns: str | None = None,
    label_sheet: str | None = None,
    label_rows: str | None = None,
    fps: float | None = None,
) -> Recording:
    """Read a session, or a recording in any format that the commands read.

    Parameters
    ----------
    path : str or Path
        Such as a .swallow, .csv, .lvm, .tdms, .mat, .wav or .edf file.
    rate, rate_hz : float, optional
        Samples a second, if the file does not say. They are two names for one thing.
    channels : str or list of str, optional
        Roles in column order, such as "ap,si". Time is not counted, and "-" skips a column. By default they come from
        the columns' names, else from the order ap, si, ml.
    units : str, optional
        g, mg, m/s2, V, mV or uV. Volts need `rig`. An unstated unit is taken as g, with a warning.
    variable : str, optional
        The MATLAB variables, TDMS group or run to read.
    rig : str or Path, optional
        The sensor and its wiring: a rig file, a saved rig, or one of the presets "two-axis", "three-axis",
        "microphone", "bare-adxl322" and "bare-adxl327".
    mapping : str or Path, optional
        A file from `Recording.save_mapping`, the `info` command or the window. Other keywords prevail over it.
    participant : str, optional
        A code, not a name. Training needs one, from here, the session or the labels.
    labels : str or Path, optional
        A table of the recording's swallows and their PAS scores: CSV, xlsx, Audacity, Praat or ELAN.
    label_unit : {"seconds", "milliseconds", "samples", "frames"}, optional
        Of the labels' times, if the table does not say.
    label_columns, label_sheet, label_rows : str, optional
        What to read of the table, such as "onset=t1,offset=t2", "visit 2" and "visit=2".
    fps : float, optional
        Video frames a second, for labels in frames or time codes.

    Raises
    ------
    Error
        If the file cannot be read, or allows several readings. The message names the keyword that settles it.

    Examples
    --------
    >>> recording = ss.read("a.csv", channels="ap,si", units="g")
    """
    if None not in (rate, rate_hz) and rate != rate_hz:
        raise Error(f"rate={rate} and rate_hz={rate_hz} disagree. Give one of them.")
    if label_unit not in (None, *UNITS):
        raise Error(f"label_unit must be one of {', '.join(UNITS)}, not {label_unit!r}.")
    check_positive(rate=rate, rate_hz=rate_hz, fps=fps)
    with plain_errors():
        saved = as_mapping(mapping)
        options = _read_options(rate or rate_hz, channels, units, variable, rig, saved)
        label_options = LabelOptions(label_unit, fps, parse_label_columns(label_columns), label_sheet, label_rows)
        check_reading_options([as_path(path)], options, has_labels=labels is not None)
        if is_session(as_path(path)):  # which has no mapping to keep them in
            check_label_options(label_options, has_labels=labels is not None)
    if labels is None and label_options != LabelOptions():
        report(["There is no labels=, so the keywords for a table of labels serve only save_mapping."])
    if saved:
        label_options = saved.label_options(label_options)
    table = None if labels is None else as_path(labels).absolute()
    opener = partial(open_recording, as_path(path).absolute(), options)
    return Recording(RecordingOpener(opener, str(participant), table, label_options))


def from_array(
    x: ArrayLike,
    rate_hz: float,
    *,
    channels: str | Sequence[str] | None = None,
    units: str | None = None,
    rig: PathLike | None = None,
    mapping: PathLike | None = None,
    participant: str = "",
) -> Recording:
    """Wrap a copy of a signal that is already in memory.

    Parameters
    ----------
    x : array or DataFrame
        One channel, samples x channels, or channels x samples: the longer side is time. NaN is a gap.
    rate_hz : float
        Samples a second.
    channels, units, rig, mapping, participant : optional
        As for `read`. A DataFrame's column names, and a Series' name, count as a file's do. An index is not read.

    Examples
    --------
    >>> recording = ss.from_array(x, rate_hz=10_000, channels="ap,si", units="g")
    """
    check_positive(rate_hz=rate_hz)
    with plain_errors():
        opener = array_opener(x, _read_options(rate_hz, channels, units, None, rig, as_mapping(mapping)))
    return Recording(RecordingOpener(opener, str(participant)))


def simulate(
    out: PathLike | None = None,
    *,
    seed: int = 0,
    seconds: float = 60.0,
    rate_hz: float | None = None,
    rig: PathLike = "two-axis",
    scene: str = "screening",
    participant: str = "",
    overwrite: bool = False,
) -> Recording:
    """Simulate one person, with the truth as labels. Results on it show that the machinery works, nothing more.

    Parameters
    ----------
    out : str or Path, optional
        Also write it as this .swallow session.
    seed : int
        The same seed gives the same person and signal.
    seconds : float
        The recording's length.
    rate_hz : float, optional
        Samples a second. By default the rig's.
    rig : str or Path
        As for `read`.
    scene : str
        Such as "screening", "bedside-mix", "healthy", "patient" or "rest".
    participant : str, optional
        By default "sim-" and the seed.
    overwrite : bool
        Whether `out` may replace a file.

    Examples
    --------
    >>> ss.simulate(seed=3, seconds=20)
    <Recording simulated-3 | ap, si | 20 s at 10000 Hz>
    """
    if scene not in SCENES:
        raise Error(f"scene must be one of {', '.join(SCENES)}, not {scene!r}.")
    check_positive(seconds=seconds, rate_hz=rate_hz)
    check_seed(seed)
    if overwrite and out is None:
        raise Error(NOTHING_TO_OVERWRITE)
    with plain_errors():
        chosen = find_rig(str(rig))
        if rate_hz is not None:
            chosen = chosen.changed(rate_hz=rate_hz)
    opener = partial(SimulatedRecording, chosen, seed=int(seed), seconds=seconds, scene=SCENES[scene])
    recording = Recording(RecordingOpener(opener, str(participant)))
    if out is None:
        return recording
    recording.save(out, overwrite=overwrite)
    return read(out)


def as_mapping(path: PathLike | None) -> ImportMapping | None:
    return None if path is None else load_mapping(as_path(path))


def _read_options(
    rate_hz: float | None,
    channels: str | Sequence[str] | None,
    units: str | None,
    variable: str | None,
    rig: PathLike | None,
    mapping: ImportMapping | None,
) -> ReadOptions:
    roles = None if channels is None else ",".join(listed(channels))
    return ReadOptions(rate_hz, roles, units, variable, None if rig is None else find_rig(str(rig)), mapping)
