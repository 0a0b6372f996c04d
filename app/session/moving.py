"""Rename, archive and delete a session together with its own files. Nothing is ever overwritten."""

import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import psutil

from app.files import file_stem, make_folder, rename, retry_while_locked
from app.session.annotations import Clip
from app.session.file_format import SUFFIX, is_being_recorded, side_files
from app.session.reader import Session
from app.session.recording import RecordingError
from app.wording import fold
from dsp_core.errors import UserError

ARCHIVE = "Archived sessions"  # a folder beside the sessions

_OUTPUTS = (".pdf", "-swallows.csv", "-swallows.json", "-swallows.txt")  # what the window puts after a session's name
_SIGNALS = (".edf", ".tdms", ".mat", ".wav", ".csv", ".npy")  # likewise, but an imported one's original has such a name
_DATE = r"\d{4}-\d\d-\d\d(?:_\d{6})?"
_AUTHOR = "Swallowscope"  # of the edits that keep videos linked


@dataclass(frozen=True)
class OwnFiles:
    session: Path
    named: tuple[Path, ...]  # after the session: its side files, reports and exports
    videos: tuple[Path, ...] = ()  # that lie beside it, and that no other session uses
    other_videos: tuple[Path, ...] = ()  # these stay where they are

    @property
    def paths(self) -> list[Path]:
        return [self.session, *self.named, *self.videos]


def is_archived(path: Path) -> bool:
    return path.parent.name == ARCHIVE


def sessions_in(folder: Path) -> list[Path]:
    """Return the folder's sessions, with those in its archive."""
    return [path for each in (folder, folder / ARCHIVE) for path in each.glob("*") if path.suffix.lower() == SUFFIX]


def check_not_in_use(path: Path) -> None:
    """Refuse a session that is being recorded, or that a window or another program has open."""
    if not path.is_file():
        raise RecordingError(f"{path} is no longer there.")
    if is_being_recorded(path) or _is_open(path):
        raise RecordingError(f"{path.name} is being recorded, or is open elsewhere. Close it there, and try again.")


def own_files(path: Path, others: Iterable[Path] = ()) -> OwnFiles:
    """Return the files that go wherever the session goes. `others` are sessions elsewhere that may share a video."""
    path = path.absolute()
    check_not_in_use(path)
    endings, videos = list(_OUTPUTS), []
    with suppress(RecordingError), Session(path) as session:  # one that cannot be read can still be put away
        endings += _SIGNALS if session.info.origin != "file" else ()
        videos = [file for file in dict.fromkeys(_videos_of(session).values()) if file.is_file()]
    named = [*side_files(path), *(path.with_name(path.stem + ending) for ending in endings)]
    beside = [video for video in videos if video.parent.samefile(path.parent)]
    own = _unshared(beside, path, others) if beside else []
    staying = [video for video in videos if video not in own]
    return OwnFiles(path, tuple(filter(Path.is_file, named)), tuple(own), tuple(staying))


def archive(files: OwnFiles) -> Path:
    """Move the session into the archive beside it, or out of it if it is there. Return its new path."""
    folder = files.session.parent
    return move(files, folder.parent if is_archived(files.session) else folder / ARCHIVE, files.session.stem)


def move(files: OwnFiles, folder: Path, stem: str) -> Path:
    """Move all the files or none, and return the session's new path. A name that is taken gets a number."""
    targets = _free_targets(files, make_folder(folder), stem)
    links: dict[str, Path] = {}
    with suppress(RecordingError), Session(files.session) as session:
        links = {key: targets.get(video, video) for key, video in _videos_of(session).items() if video.is_file()}
    moved = []
    try:
        for source, target in targets.items():
            if source != target:
                rename(source, target, overwrite=False)
                moved.append(source)
        _relink(targets[files.session], links)
    except (OSError, RecordingError) as error:
        raise _move_back({targets[source]: source for source in moved}, error) from error
    return targets[files.session]


def delete(paths: list[Path], remove: Callable[[Path], object] = Path.unlink) -> list[Path]:
    """Remove the files in order, by default for good. Stop at the first that stays, and return those that are left."""
    check_not_in_use(paths[0])
    for at, path in enumerate(paths):
        with suppress(OSError):
            retry_while_locked(lambda path=path: remove(path))  # type: ignore[misc]
        if path.exists():
            return paths[at:]
    return []


def corrected_stem(session: Session) -> str:
    """Return the session's file name without its ending, and with its code in place of any that it had before."""
    code = session.participant
    known = {form for each in session.codes for form in (each, file_stem(each)) if form}
    if not known:
        return session.path.stem
    codes = "|".join(map(re.escape, sorted(known, key=len, reverse=True)))

    def corrected(found: re.Match[str]) -> str:
        is_right = found["date"] or fold(found[0]) in (fold(code), fold(file_stem(code)))
        return found[0] if is_right else file_stem(code)

    pattern = rf"(?P<date>{_DATE})|(?<![^\W_])(?:{codes})(?![^\W_])"
    return re.sub(pattern, corrected, session.path.stem, flags=re.IGNORECASE) or "session"


def _is_open(path: Path) -> bool:
    """Return whether any program of this user has the file open. Windows tells that by refusing to rename it."""
    if sys.platform == "win32":
        try:
            retry_while_locked(lambda: path.rename(path))
        except PermissionError:
            return True
        return False
    wanted = str(path.resolve())
    processes = psutil.process_iter(["open_files"])
    return any(file.path == wanted for process in processes for file in process.info["open_files"] or ())


def _videos_of(session: Session) -> dict[str, Path]:
    return {entry.id: entry.file_for(session.path) for entry in session.entries if isinstance(entry, Clip)}


def _unshared(videos: list[Path], path: Path, others: Iterable[Path]) -> list[Path]:
    """Return the videos that no other session uses. One that cannot be read may use any of them."""
    folder = path.parent.parent if is_archived(path) else path.parent
    used: set[Path] = set()
    for other in {*sessions_in(folder), *others}:
        if other.suffix.lower() == SUFFIX and other.is_file() and not other.samefile(path):
            try:
                with Session(other) as session:
                    used.update(video.resolve() for video in _videos_of(session).values())
            except UserError:
                return []
    return [video for video in videos if video.resolve() not in used]


def _free_targets(files: OwnFiles, folder: Path, stem: str) -> dict[Path, Path]:
    """Return each file's new path. Those that are named after the session stay so."""
    old = files.session.stem

    def target(source: Path, number: str) -> Path:
        if source.name.startswith(old) and not source.name[len(old) :][:1].isalnum():
            return folder / f"{stem}{number}{source.name[len(old) :]}"
        name = source.name if (folder / source.name) == source else f"{source.stem}{number}{source.suffix}"
        return folder / name

    def is_free(targets: dict[Path, Path]) -> bool:
        session = targets[files.session]  # SQLite would take a stray side file for its own
        wanted = {*targets.values(), *side_files(session)}
        return not any(path.exists() for path in wanted - {path for path in targets if targets[path] == path})

    numbers = (f"-{number}" if number > 1 else "" for number in count(1))
    return next(filter(is_free, ({source: target(source, number) for source in files.paths} for number in numbers)))


def _relink(path: Path, videos: dict[str, Path]) -> None:
    """Store the place of each video that the session would no longer find."""
    if not videos:
        return
    with Session(path) as session:
        clips = [entry for entry in session.entries if isinstance(entry, Clip) and entry.id in videos]
        lost = [clip for clip in clips if clip.file_for(path) != videos[clip.id]]
        found = [clip.model_copy(update={"path": str(videos[clip.id]), "name": videos[clip.id].name}) for clip in lost]
        if found:
            session.add(found, author=_AUTHOR)


def _move_back(moved: dict[Path, Path], error: Exception) -> RecordingError:
    """Undo a move that has failed, and return the error that says where the files are."""
    for target, source in moved.items():
        with suppress(OSError):
            rename(target, source, overwrite=False)
    astray = ", ".join(str(target) for target in moved if target.exists())
    problem = f"Cannot move {error.filename}: {error.strerror}." if isinstance(error, OSError) else str(error)
    state = f"These could not be moved back: {astray}" if astray else "No file was moved or renamed."
    return RecordingError(f"{problem} {state}")
