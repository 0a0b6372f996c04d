"""Make sessions of a folder's recordings: first check what would become of every file, then do it."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from itertools import count
from pathlib import Path

import numpy as np

from app.exchange.cautions import Caution
from app.exchange.converting import import_recording, open_khalifa
from app.exchange.decisions import decisions_of
from app.exchange.file_messages import message_of, without_file
from app.exchange.labels.choices import LabelChoices, apply_labels
from app.exchange.labels.pipeline import PickedBy
from app.exchange.labels.rows import LabelRow, LeftOut
from app.exchange.labels.table_files import holds_labels, own_table, shared_table
from app.exchange.opening import SUFFIXES, open_recording
from app.exchange.read_options import ReadOptions
from app.files import make_folder, unused_path
from app.logs import report_bug
from app.session.file_format import SUFFIX
from app.session.reader import Session
from app.session.recording import Recording, describe_gaps
from app.wording import fold
from dsp_core.errors import UserError
from hardware.stream import StreamInfo

Progress = Callable[[float], None]

_COMPARED_AT_ONCE = 500_000  # samples
_DOUBTFUL_LABELS = (
    "Its label table serves several recordings, and does not say which rows are this one's. "
    "Give the table a column “file” that names each row's recording."
)


class Outcome(StrEnum):
    """In the order in which they are listed: what needs attention comes first."""

    LEFT_OUT = "Left out"
    TABLE = "Label table"
    READY = "Ready"
    IMPORTED = "Imported"
    ALREADY_THERE = "Already there"
    OTHER_FILE = "Not a recording"


class _Unused(StrEnum):
    """Why a label row that could be read goes to no session."""

    NO_RECORDING = "Of no recording that can be imported"
    ALREADY_THERE = "Of a recording that is already there"


class CodeFrom(StrEnum):
    """Where a participant's code comes from."""

    CONTENTS = "from the file or its labels"
    FILE = "the file's name"
    FILE_START = "the file's name, up to _ or a space"
    FOLDER = "the name of the file's folder"

    def code(self, path: Path) -> str:
        if self is CodeFrom.FILE:
            return path.stem
        if self is CodeFrom.FILE_START:
            return re.split(r"[_ ]", path.stem)[0]
        return path.parent.name if self is CodeFrom.FOLDER else ""


@dataclass(frozen=True)
class FolderChoices:
    folder: Path
    sessions_folder: Path
    options: ReadOptions
    labels: LabelChoices
    code_from: CodeFrom
    check_signal: Callable[[StreamInfo], object]  # raises UserError for one that is not worth a session


@dataclass(frozen=True)
class FileEntry:
    path: Path
    outcome: Outcome
    notes: Sequence[str] = ()
    participant: str = ""
    swallows: int | None = None  # labelled ones
    table: Path | None = None
    rows: Sequence[LabelRow] = ()  # those of its table that are not another recording's
    has_guesses: bool = False
    picked_by: PickedBy = "nothing"  # what in the table makes those rows its own


@dataclass(frozen=True)
class FolderList:
    files: list[FileEntry]  # all but the label tables
    tables: dict[Path, set[LabelRow]]  # with all their rows, if they could be read

    def entries(self) -> list[FileEntry]:
        """Return an entry for every file, label tables included, sorted by outcome."""
        tables = [FileEntry(path, Outcome.TABLE, self._account_for(path)) for path in self.tables]
        return sorted([*self.files, *tables], key=lambda entry: list(Outcome).index(entry.outcome))

    def cautions(self) -> list[str]:
        """List what is best put right before the import."""
        ready = [entry for entry in self.files if entry.outcome is Outcome.READY]
        counts = {
            "Without a participant's code": sum(not entry.participant for entry in ready),
            "With a guessed channel, unit or the like": sum(entry.has_guesses for entry in ready),
            "Label rows that go to no recording": sum(
                why is _Unused.NO_RECORDING for table in self.tables for why in self._reasons(table).values()
            ),
        }
        return [f"{what}: {number}." for what, number in counts.items() if number]

    def _reasons(self, table: Path) -> dict[LabelRow, str]:
        """Return why each row of the table goes to no session, or "" for a row that goes to one."""
        reasons = {row: row.why_left_out or "" for row in self.tables[table]}
        for row in reasons:
            if reasons[row] in ("", LeftOut.OTHER_RECORDING):
                reasons[row] = _Unused.NO_RECORDING
        for entry in self.files:
            if entry.table == table and entry.outcome is Outcome.ALREADY_THERE:
                reasons |= dict.fromkeys(entry.rows, _Unused.ALREADY_THERE)
            elif entry.table == table:
                reasons |= {row: row.why_left_out or "" for row in entry.rows}
        return reasons

    def _account_for(self, table: Path) -> list[str]:
        reasons = self._reasons(table)
        if not reasons:
            return ["No row of it is used. See the notes on its recordings."]
        places = defaultdict(list)
        for row in sorted(reasons, key=lambda row: (row.sheet, row.line)):
            places[reasons[row]].append(row.place)
        used = places.pop("", [])
        left_out = [f"{why}: line {'; '.join(lines)}." for why, lines in places.items()]
        return [f"Rows used: {len(used)} of {len(reasons)}.", *left_out]


def check_folder(choices: FolderChoices, progress: Progress) -> FolderList:
    """Read every recording in the folder with its labels, at any depth, and list the outcomes. Write nothing."""
    paths, files = _walk(choices.folder)
    table_of = {path: _table_for(path, choices) for path in paths if path.suffix.lower() in SUFFIXES}
    if choices.labels.table:
        named = [choices.labels.table]
    else:  # a table is text too, and so would be given a table of its own
        named = [table for path, table in table_of.items() if table and not _same_file(table, path)]
    tables: dict[Path, set[LabelRow]] = {table: set() for table in named}
    resolved_tables = {table.resolve() for table in tables}
    for done, path in enumerate(paths):
        progress(done / len(paths))
        if path.resolve() in resolved_tables:
            continue
        if holds_labels(path):
            advice = "It looks like a label table, but belongs to no recording. To use it, choose it as “Label table”."
            files.append(FileEntry(path, Outcome.LEFT_OUT, [advice]))
        elif path in table_of:
            files.append(_check_or_import(path, table_of[path], choices, tables, is_check=True))
        else:
            files.append(FileEntry(path, Outcome.OTHER_FILE))
    return FolderList(_without_doubtful_labels(files, choices.code_from), tables)


def import_folder(
    checked: FolderList, choices: FolderChoices, progress: Progress, is_stopped: Callable[[], bool]
) -> FolderList:
    """Import the files that are ready. Each session is written whole or not at all, and never in place of another."""
    ready = sum(entry.outcome is Outcome.READY for entry in checked.files)
    done = 0
    files = []
    for entry in checked.files:
        if entry.outcome is Outcome.READY and not is_stopped():
            entry = _check_or_import(entry.path, entry.table, choices, checked.tables, is_check=False)
            done += 1
            progress(done / ready)
        files.append(entry)
    return FolderList(files, checked.tables)


def import_file(path: Path, options: ReadOptions, labels: LabelChoices, sessions_folder: Path) -> Path:
    """Make a new session of one recording with its labels, and return its path."""
    with open_recording(path, options) as recording:
        apply_labels(recording, labels)
        session = unused_path(make_folder(sessions_folder), path.stem, SUFFIX)
        import_recording(recording, session)
    return session


def _walk(folder: Path) -> tuple[list[Path], list[FileEntry]]:
    """Return the files at any depth, and an entry for each folder that is not looked into."""
    paths = []
    unseen = []

    def note(error: OSError) -> None:
        problem = f"This folder cannot be read: {error.strerror}."
        unseen.append(FileEntry(Path(error.filename), Outcome.LEFT_OUT, [problem]))

    for parent, folders, names in os.walk(folder, onerror=note):
        paths += [Path(parent, name) for name in names]
        for link in filter(Path.is_symlink, (Path(parent, name) for name in folders)):
            unseen.append(FileEntry(link, Outcome.LEFT_OUT, ["It is a link to a folder. Import that one by itself."]))
    return sorted(paths), unseen


def _table_for(path: Path, choices: FolderChoices) -> Path | None:
    if _is_khalifa(path, choices):
        return choices.folder / "labels" / f"{path.stem}.csv"
    return choices.labels.table or own_table(path) or shared_table(path.parent) or shared_table(choices.folder)


def _is_khalifa(path: Path, choices: FolderChoices) -> bool:
    """Return whether to read the file as a signal of the public Khalifa data set.

    That data set states neither its rate nor its channels, but is known by its layout.
    """
    is_unguided = choices.options == ReadOptions() and choices.labels == LabelChoices()
    is_signal = path.parent == choices.folder / "signals" and path.suffix == ".npy"
    return is_unguided and is_signal and (choices.folder / "labels").is_dir()


def _same_file(a: Path, b: Path) -> bool:
    return a.resolve() == b.resolve()


def _check_or_import(
    path: Path, table: Path | None, choices: FolderChoices, tables: dict[Path, set[LabelRow]], *, is_check: bool
) -> FileEntry:
    """Check or import one file, and add the rows of its label table to `tables`.

    A failure is reported in the entry returned, so that it does not stop the other files.
    """
    try:
        with _open(path, choices) as recording:
            choices.check_signal(recording.info)
            code = recording.participant or choices.code_from.code(path)
            read = apply_labels(recording, replace(choices.labels, table=table, participant=code), is_one_of_many=True)
            if table:
                tables[table] |= set(read.rows)
            outcome, notes = _place(recording, choices.sessions_folder, is_check=is_check)
            if not table and not recording.labels:
                notes.append("It has no label table.")
            if not recording.participant:
                notes.append("It has no participant's code, which training needs. See “Participant”.")
            notes += dict.fromkeys(recording.warnings)
            guesses = [str(decision) for decision in decisions_of(recording) if decision.is_guess]
            notes += guesses
            own = [row for row in read.rows if row.is_own]
            return FileEntry(
                path,
                outcome,
                notes,
                participant=recording.participant,
                swallows=len(recording.labels),
                table=table,
                rows=own,
                has_guesses=bool(guesses),
                picked_by=read.picked_by,
            )
    except UserError as error:
        return FileEntry(path, Outcome.LEFT_OUT, [without_file(message_of(error), path)], table=table)
    except Exception as error:
        return FileEntry(path, Outcome.LEFT_OUT, [report_bug(error)], table=table)


def _open(path: Path, choices: FolderChoices) -> Recording:
    if not _is_khalifa(path, choices):
        return open_recording(path, choices.options)
    recording = open_khalifa(path)
    recording.warnings.insert(0, Caution.READ_AS_KHALIFA(hz=recording.info.rate_hz))
    recording.labels = []  # they are read again, with an account of the rows
    return recording


def _place(recording: Recording, folder: Path, *, is_check: bool) -> tuple[Outcome, list[str]]:
    for namesake in _existing_session_paths(folder, recording.path.stem):
        if _holds_same_signal(namesake, recording):
            return Outcome.ALREADY_THERE, [f"{namesake.name} holds this signal. It stays as it is, labels and all."]
    session = unused_path(folder, recording.path.stem, SUFFIX)
    notes = []
    if session.stem != recording.path.stem:
        notes.append(f"Another session has its name, so it is {session.name}.")
    if is_check:
        return Outcome.READY, notes
    make_folder(folder)
    gaps = describe_gaps(recording.gaps(), recording.info.rate_hz)
    import_recording(recording, session)
    return Outcome.IMPORTED, [*(notes or [f"It is {session.name}."]), *gaps]


def _existing_session_paths(folder: Path, stem: str) -> Iterator[Path]:
    """Yield the existing session paths that `unused_path` has given for this stem."""
    for number in count(1):
        path = folder / (f"{stem}{SUFFIX}" if number == 1 else f"{stem}-{number}{SUFFIX}")
        if not path.exists():
            return
        yield path


def _holds_same_signal(path: Path, recording: Recording) -> bool:
    def shape(of: Recording) -> tuple[object, ...]:
        return of.samples, of.info.rate_hz, [(channel.role, channel.unit) for channel in of.info.channels]

    try:
        with Session(path) as session:
            pieces = ((at, at + _COMPARED_AT_ONCE) for at in range(0, session.samples, _COMPARED_AT_ONCE))
            return shape(session) == shape(recording) and all(
                np.array_equal(session.array(*piece), recording.array(*piece), equal_nan=True) for piece in pieces
            )
    except UserError:
        return False


def _without_doubtful_labels(files: list[FileEntry], code_from: CodeFrom) -> list[FileEntry]:
    """Mark a recording as left out if its label rows may belong to another.

    A table for several recordings must say whose each row is, or one person's scores could land on another's
    signal. A recording that could not be read counts too, since the rows may be its own.
    """

    def person(entry: FileEntry) -> tuple[Path | None, str]:
        return entry.table, fold(entry.participant or code_from.code(entry.path))

    recordings = Counter(entry.table for entry in files)
    people = Counter(map(person, files))
    takers = Counter((entry.table, row) for entry in files for row in entry.rows)

    def is_doubtful(entry: FileEntry) -> bool:
        if not entry.rows or recordings[entry.table] == 1:
            return False
        if any(takers[entry.table, row] > 1 for row in entry.rows):
            return True
        return entry.picked_by == "nothing" or (entry.picked_by == "participant" and people[person(entry)] > 1)

    return [
        FileEntry(entry.path, Outcome.LEFT_OUT, [_DOUBTFUL_LABELS])
        if entry.outcome is Outcome.READY and is_doubtful(entry)
        else entry
        for entry in files
    ]
