"""What every reader hands over: columns of numbers, and all that the file says about them."""

import errno
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryFile, gettempdir

import numpy as np

from app.exchange.decisions import Choice, Decision, Question, Subject
from app.exchange.file_messages import about, file_of, message_of, naming
from app.exchange.interpreting.stated_rates import StatedRate
from app.exchange.notes import Note
from app.exchange.read_options import ReadOptions
from app.files import is_disk_full
from app.session.recording import MOST_CHANNELS, MOST_SAMPLES, RecordingError
from dsp_core.errors import UserError
from dsp_core.messages import Message
from hardware.stream import Samples

RUN_OPTION = re.compile(r"(?:^|, *)run ?(\d+)$", re.IGNORECASE)
ROW_A_CHANNEL = "Its rows take turns between channels. Save it with a column for each channel."

_CELLS_AT_ONCE = 2**18
_MOST_COLUMNS_UNTURNED = 16


@dataclass
class SampleTable:
    """Columns that share their rows. `read(start, stop)` gives those rows as floats, NaN where a cell is empty."""

    names: list[str]  # "" where a column has none
    rows: int
    read: Callable[[int, int], Samples]
    units: dict[int, str] = field(default_factory=dict)
    rate_hz: float | None = None  # from a field that the format keeps for it
    time_column: int | None = None  # in seconds; otherwise it is found by name or by shape
    full_scale: float | None = None
    breaks: dict[int, float] = field(default_factory=dict)  # seconds missing before a row
    notes: list[Note] = field(default_factory=list)
    comments: list[str] = field(default_factory=list)  # text that has no time
    simulated: bool = False
    warnings: list[Message] = field(default_factory=list)
    rate_source: str = "the file's header"  # of `rate_hz`
    other_rates: list[StatedRate] = field(default_factory=list)  # in text, or found by name
    loose_units: list[str] = field(default_factory=list)  # stated, but for no column in particular
    row_notes: list[tuple[int, str]] = field(default_factory=list)
    names_roles_elsewhere: bool = False  # in a legend, so that the columns' order is no safe guess
    start_s: float | None = None  # on a clock that the file's tables share
    places: Sequence[int] = ()  # of each column among the file's, if there are other tables
    others: list["SampleTable"] = field(default_factory=list)  # the file's channels on other time bases
    decisions: list[Decision] = field(default_factory=list)

    def checked_rows(self, start: int, stop: int) -> Samples:
        rows = np.asarray(self.read(start, stop), np.float64)
        if rows.shape != (stop - start, len(self.names)):
            raise RecordingError("It holds fewer samples than its header claims.")
        return rows

    def pieces(self, start: int, stop: int) -> Iterator[tuple[int, Samples]]:
        """Yield the first row's number and the values of each piece of the table, so that memory stays flat."""
        size = max(256, _CELLS_AT_ONCE // len(self.names))
        for at in range(start, stop, size):
            yield at, self.checked_rows(at, min(at + size, stop))

    def column(self, column: int, start: int, stop: int) -> Samples:
        return np.concatenate([np.empty(0), *(rows[:, column].copy() for _, rows in self.pieces(start, stop))])


def with_time_first(array: Samples) -> Samples:
    """Return an array of one or two dimensions as samples x channels.

    The longer side is time, unless both are short.
    """
    if array.ndim == 1:
        return array[:, None]
    return array.T if array.shape[1] > max(len(array), _MOST_COLUMNS_UNTURNED) else array


def bundle_tables(tables: Sequence[SampleTable]) -> SampleTable:
    """Return the first table, with the rest attached as its `others`."""
    if not tables:
        raise RecordingError("It holds no samples.")
    tables[0].others = list(tables[1:])
    return tables[0]


class Spool:
    """Rows of numbers in a temporary file, for what cannot be read again at will."""

    def __init__(self, width: int, cleanup: ExitStack) -> None:
        self._file = cleanup.enter_context(TemporaryFile())  # noqa: SIM115
        self._width = width
        self.rows = 0

    def append(self, rows: Samples) -> None:
        self._file.seek(8 * self._width * self.rows)
        self._file.write(np.asarray(rows, np.float64).tobytes())
        self.rows += len(rows)

    def read(self, start: int, stop: int) -> Samples:
        self._file.seek(8 * self._width * start)
        return np.frombuffer(self._file.read(8 * self._width * (stop - start))).reshape(-1, self._width)


def choose_run(runs: Sequence[str], options: ReadOptions, group: str | None = None) -> tuple[int, list[Decision]]:
    """Return the index of the run to read, and that decision, in a file whose rate, channels or units change.

    `runs` describes each stretch that was recorded with one set-up. The option counts them from 1.
    """
    wanted = RUN_OPTION.search(options.wanted_variable or "")
    if wanted is None and len(runs) == 1:
        return 0, []
    if wanted and 1 <= int(wanted[1]) <= len(runs):
        return int(wanted[1]) - 1, [Decision(Subject.RUN(), f"{wanted[1]} of {len(runs)}", options.variable_source)]
    lead = f"{group}, " if group else ""
    choices = (Choice(f"{lead}run{number}", run) for number, run in enumerate(runs, start=1))
    problem = f"It has no run {wanted[1]}." if wanted else "Its runs differ in rate, channels or units."
    raise Question(problem, "variable", choices)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Make any error raised in the block a user's error that names the file.

    Libraries raise all kinds of errors on a damaged file.
    """
    try:
        yield
    except UserError as error:
        if file_of(message_of(error)):
            raise
        if isinstance(error, Question):
            raise Question(about(path, error.problem), error.option, error.choices) from error
        raise RecordingError(about(path, error)) from error
    except Exception as error:
        why = "the disk for temporary files is full. Free some space." if is_disk_full(error) else _explain(error)
        raise RecordingError(naming(path, f"Cannot read {path}: {why}")) from error


def check_size(rows: int, channels: int) -> None:
    if rows < 1 or channels < 1:
        raise RecordingError("It holds no samples.")
    if channels > MOST_CHANNELS:
        raise RecordingError(f"It has {channels} channels, and the limit is {MOST_CHANNELS}. Each must be a column.")
    if rows > MOST_SAMPLES:
        raise RecordingError(f"It spans {rows} samples, and the limit is {MOST_SAMPLES}.")


def _explain(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if isinstance(error, MemoryError) or number == errno.ENOMEM:
        return "there is not enough memory. Close other programs, or save the recording in shorter parts."
    if number == errno.ENOSPC:
        return f"there is no room for a temporary copy in {gettempdir()}. Free some space there."
    if isinstance(error, PermissionError):
        return "access is denied. Close any program that has it open, or work on a copy."
    cause = getattr(error, "strerror", None) or str(error).strip() or type(error).__name__
    return f"{cause.splitlines()[0].rstrip('.')[:200]}. It may be damaged, or of another kind."
