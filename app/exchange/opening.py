"""Open any recording, by its extension or its first bytes."""

from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path

from app.exchange.cautions import Caution
from app.exchange.decisions import Subject, remembered_warnings
from app.exchange.file_messages import naming
from app.exchange.interpreting.table import TableRecording
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import reading
from app.session import file_format
from app.session.reader import Session
from app.session.recording import Recording, RecordingError
from hardware.options import Option

# Each reader's module, extensions and signatures. Its `read_table(path, options, cleanup)` gives a SampleTable.
_READERS = {
    "sound": ((".wav", ".flac"), (b"RIFF", b"RIFX", b"RF64", b"fLaC")),
    "tdms": ((".tdms",), (b"TDSm",)),
    "matlab": ((".mat",), (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")),
    "edf": ((".edf", ".bdf"), (b"\xffBIOSEMI",)),
    "acq": ((".acq",), ()),
    "npy": ((".npy",), (b"\x93NUMPY",)),
    "text": ((".csv", ".tsv", ".txt", ".lvm", ".dat"), ()),
}
SUFFIXES = (file_format.SUFFIX, *(suffix for suffixes, _ in _READERS.values() for suffix in suffixes))


def open_recording(path: Path, options: ReadOptions | None = None) -> Recording:
    """Open a recording with the reader for its format.

    On failure, raise RecordingError, naming the cause and any option that would settle it.
    """
    options = options or ReadOptions()
    check_readable(path)
    with reading(path), ExitStack() as cleanup:
        reader = _choose_reader(path)
        if reader == "session":
            return _open_session(path, options)
        files = cleanup.enter_context(ExitStack())
        table = import_module(f"app.exchange.readers.{reader}").read_table(path, options, files)
        if (
            options.variable
            and reader not in ("matlab", "tdms")
            and Subject.RUN not in [d.subject.code for d in table.decisions]
        ):
            raise RecordingError(f"It holds one signal, so {Option.VARIABLE} has no effect. Leave it out.")
        recording = TableRecording(path, table, options, files)
        cleanup.pop_all()  # from here on, the recording closes its files
        return recording


def check_readable(path: Path) -> None:
    with reading(path):
        if not path.exists():
            raise RecordingError(naming(path, f"{path} does not exist."))
        if not path.is_file():
            raise RecordingError(naming(path, f"{path} is a folder or a device. Name a file."))
        if path.stat().st_size == 0:
            raise RecordingError(naming(path, f"{path} is empty."))


def is_session(path: Path) -> bool:
    with suppress(OSError, RecordingError):  # opening it will say what is wrong
        return path.is_file() and _choose_reader(path) == "session"
    return False


def _choose_reader(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix == file_format.SUFFIX:
        return "session"
    if suffix == ".tdms_index":
        raise RecordingError(
            naming(path, f"{path} is only an index, without samples. Open the .tdms file of the same name.")
        )
    with path.open("rb") as file:
        head = file.read(16)
    if head.startswith(b"SQLite format 3"):
        return "session"
    by_signature = (name for name, (_, signatures) in _READERS.items() if head.startswith(signatures))
    by_suffix = (name for name, (suffixes, _) in _READERS.items() if suffix in suffixes)
    return next(by_signature, None) or next(by_suffix, "text")


def _open_session(path: Path, options: ReadOptions) -> Session:
    try:
        session = Session(path)
    except RecordingError as error:
        raise RecordingError(naming(path, str(error))) from error
    session.warnings += remembered_warnings(session)
    if options != ReadOptions():
        session.warnings.append(Caution.OPTIONS_IGNORED())
    return session
