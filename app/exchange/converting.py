"""Make sessions from other recordings: one file, or the public Khalifa data set."""

from collections.abc import Callable, Iterator
from pathlib import Path

from app.exchange.cautions import Caution
from app.exchange.labels.label_tables import attach_labels
from app.exchange.labels.options import LabelOptions
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.files import make_folder
from app.session.annotations import Fact
from app.session.file_format import SUFFIX
from app.session.reader import DAMAGE_FACT, Session
from app.session.recording import Recording, describe_gaps
from app.session.writer import Item, Removal, write_session
from dsp_core.errors import UserError
from dsp_core.messages import has_code

# Khalifa, Coyle and Sejdić, Zenodo 4539695. Its files state no unit, so amplitudes may not be in g.
_KHALIFA = ReadOptions(rate_hz=4000, channels="mic,ap,si,ml")


def import_recording(recording: Recording, path: Path, *, participant: str = "", overwrite: bool = False) -> None:
    """Write the recording's samples, gaps, marks, labels and facts to a session file.

    If the recording is a session, its history and every analysis are written too.
    """
    facts = recording.facts | ({"participant": participant} if participant else {})

    def items() -> Iterator[Item]:
        history = recording.history() if isinstance(recording, Session) else []
        stored = {(edit.subject, edit.key): edit.value for edit in history}
        yield from history
        for name, value in facts.items():
            if stored.get(("fact", name)) != value:
                yield Fact(name=name, value=value)
        yield from recording.read()  # first: a simulation knows its labels only afterwards
        yield from recording.marks
        if not history:
            yield from recording.entries
        labels = {label.id: label for label in (*recording.labels, *recording.rejections)}
        for label in labels.values():
            if stored.get(("label", label.id)) != label:
                yield label
        for (subject, key), value in stored.items():
            if subject == "label" and value and key not in labels:
                yield Removal(key)
        yield from analyses_of(recording)

    write_session(path, recording.info, items(), overwrite=overwrite, closed=not recording.interrupted)


def analyses_of(recording: Recording) -> Iterator[Item]:
    """Yield every analysis for a copy of the recording, and a note of what could not be read.

    The note keeps the copy from seeming more complete than the original.
    """
    if isinstance(recording, Session):
        recording.find_damage()
        for number in recording.analysis_numbers():
            if analysis := recording.analysis(number):
                yield from (analysis.start, *analysis.results)
    if recording.damaged:
        yield Fact(name=DAMAGE_FACT, value=list(recording.damaged))


def khalifa_signals(folder: Path) -> list[Path]:
    """List the folder's signal files, or none unless it is laid out like the Khalifa data set."""
    return sorted((folder / "signals").glob("*.npy")) if (folder / "labels").is_dir() else []


def open_khalifa(signal: Path) -> Recording:
    """Open one recording of the Khalifa data set, with its labels and participant."""
    recording = open_recording(signal, _KHALIFA)
    try:
        table = signal.parent.with_name("labels") / f"{signal.stem}.csv"
        participant = attach_labels(recording, table, LabelOptions())
        recording.facts["participant"] = participant or signal.stem.rpartition("_")[0]
    except BaseException:
        recording.close()
        raise
    return recording


def import_khalifa(
    signals: list[Path], folder: Path, progress: Callable[[float], None], *, overwrite: bool
) -> tuple[list[str], list[str]]:
    """Make a session of each of its recordings. Return the warnings, and why any recording failed."""
    warnings: list[str] = []
    failures = []
    said: set[str] = set()  # what holds for the whole set is said once
    make_folder(folder)
    for done, signal in enumerate(signals, start=1):
        try:
            with open_khalifa(signal) as recording:
                import_recording(recording, folder / f"{signal.stem}{SUFFIX}", overwrite=overwrite)
                own = recording.warnings + describe_gaps(recording.gaps(), recording.info.rate_hz)
            warnings += [f"{signal.name}: {warning}" for warning in own if warning not in said]
            said |= {warning for warning in own if has_code(warning, Caution.UNIT_GUESSED)}
        except UserError as error:
            failures.append(str(error))
        progress(done / len(signals))
    return warnings, failures
