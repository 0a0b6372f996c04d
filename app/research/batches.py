"""Do one job on each of many recordings, on every core. A bad file is named, and the rest go on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from app.exchange.file_messages import about, message_of
from app.exchange.labels.label_tables import attach_labels
from app.exchange.labels.options import LabelOptions
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.session.file_format import SUFFIX
from app.session.recording import Recording, RecordingError
from dsp_core.errors import UserError
from hardware.options import FrontEnd, front_end, worded_for
from models.parallel import in_parallel

T = TypeVar("T")
Opener = Callable[[], Recording]
Progress = Callable[[float], None]

_MOST_WITHOUT_WORKERS = 3  # recordings, which do not repay the start of a worker


class NothingRead(RecordingError):
    """Every input failed, and `failures` says why each did."""

    def __init__(self, failures: list[str]) -> None:
        super().__init__(failures)
        self.failures = failures

    def __str__(self) -> str:
        return "\n".join(self.failures)


class FileOpener:
    """It holds the whole path, since a worker may have another current folder."""

    def __init__(self, path: Path, options: ReadOptions | None = None) -> None:
        self._path = path.absolute()
        self._options = options

    def __call__(self) -> Recording:
        return open_recording(self._path, self._options)


@dataclass(frozen=True)
class RecordingOpener:
    """Opens a recording afresh at each call, in any process. So no file stays open, and none needs closing."""

    open: Callable[[], Recording]
    participant: str = ""
    labels: Path | None = None
    label_options: LabelOptions | None = None

    def __call__(self) -> Recording:
        recording = self.open()
        try:
            code = self.participant
            if self.labels:
                code = attach_labels(recording, self.labels, self.label_options or LabelOptions(), code)
            if code:
                recording.facts["participant"] = code
        except BaseException:
            recording.close()
            raise
        return recording


def expand_folders(inputs: Iterable[Path]) -> list[Path]:
    """Replace each folder with the sessions in it, at any depth. A file that is named twice counts once."""
    paths: dict[Path, Path] = {}
    for path in inputs:
        found = sorted(p for p in path.rglob("*") if p.suffix.lower() == SUFFIX) if path.is_dir() else [path]
        if not found:
            raise RecordingError(f"The folder {path} holds no {SUFFIX} session. Import its recordings first.")
        paths |= {file.resolve(): file for file in found}
    return list(paths.values())


def check_some_read(failures: list[str], inputs: Sequence[object]) -> None:
    if len(failures) == len(inputs):
        raise NothingRead(failures)


def without_copies(items: Iterable[tuple[object, str, T]]) -> tuple[list[T], list[str]]:
    """Return the first item of each signal, and a warning for each other. Each comes with a fingerprint and a name."""
    first: dict[object, tuple[str, T]] = {}
    warnings = []
    for fingerprint, name, item in items:
        if fingerprint in first:
            warnings.append(f"Left out {name}: it holds the same signal as {first[fingerprint][0]}.")
        first.setdefault(fingerprint, (name, item))
    return [item for _, item in first.values()], warnings


def for_each_recording(
    job: Callable[[Recording], T],
    openers: Sequence[Opener],
    *,
    jobs: int | None = None,
    progress: Progress = lambda share: None,
) -> tuple[list[T], list[str]]:
    """Run the job on each recording. Return the results in order, and what was wrong with each one that failed."""
    tasks = [(job, opener, front_end()) for opener in openers]
    outcomes = in_parallel(_attempt, tasks, is_heavy=len(tasks) > _MOST_WITHOUT_WORKERS, jobs=jobs, progress=progress)
    return [result for done, _ in outcomes for result in done], [failure for _, failure in outcomes if failure]


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Send the parallel work within to the Dask scheduler at this address, if one is given."""
    if scheduler is None:
        yield
        return
    from joblib import parallel_config

    try:
        from distributed import Client
    except ImportError as error:
        raise UserError("A Dask cluster needs the extra: pip install 'swallowscope[cluster]'.") from error
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise UserError(f"Cannot reach the Dask scheduler at {scheduler}: {error}") from error
    with client, parallel_config(backend="dask"):
        try:
            yield
        except TimeoutError as error:
            raise UserError(f"The Dask scheduler at {scheduler} has no worker that answers.") from error


def _attempt(job: Callable[[Recording], T], opener: Opener, asker: FrontEnd) -> tuple[list[T], str]:
    """Return the job's one result, or none and what went wrong. A worker must be told whose messages it words."""
    path = None
    with worded_for(asker):
        try:
            with opener() as recording:
                path = recording.path
                return [job(recording)], ""
        except UserError as error:
            return [], about(path, error) if path else message_of(error)
