"""De-identify a folder of sessions. A bad file is named, and the rest go on."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from app.exam.exam import Record
from app.exchange.decisions import shorten
from app.files import check_not_an_input, make_folder, write_text
from app.research.batches import Progress, check_some_read, expand_folders
from app.research.participants import may_be_anybody
from app.research.printout import Printout
from app.research.sharing import dictionary
from app.research.sharing.copying import (
    VoiceNotAllowed,
    can_carry_speech,
    copy_of,
    number_raters,
    raters_in,
    write_copy,
)
from app.research.sharing.key import Key, load_key, save_key
from app.session.annotations import Clip
from app.session.file_format import SUFFIX
from app.session.reader import Session
from app.wording import counted
from dsp_core.errors import UserError
from hardware.options import Option


@dataclass(frozen=True)
class _Original:
    path: Path
    participant: str
    raters: set[str]
    has_voice: bool


def deidentify_folder(
    folder: Path,
    out: Path,
    key_file: Path,
    *,
    with_voice: bool = False,
    with_video: bool = False,
    overwrite: bool = False,
    progress: Progress = lambda share: None,
) -> Printout:
    """Write a copy of each session into `out`, with a data dictionary."""
    _check_places(folder, out, key_file, overwrite)
    key = load_key(key_file)
    paths = expand_folders([folder])
    originals, failures = _survey(paths)
    check_some_read(failures, paths)
    if any(original.has_voice for original in originals) and not with_voice:
        raise VoiceNotAllowed
    number_raters((name for original in originals for name in original.raters), key)
    names = _names_of_copies(originals, key)
    save_key(key, key_file)
    copies: dict[str, Record] = {}
    warnings: list[str] = []
    for done, (path, name) in enumerate(names.items(), start=1):
        try:
            with Session(path) as session:
                copies[name] = _copy(session, out, name, key, key_file, with_video=with_video, overwrite=overwrite)
                warnings += [f"{path}: {warning}" for warning in session.warnings]
        except UserError as error:
            failures.append(f"No copy of {path}: {error}")
        progress(done / len(names))
    check_some_read(failures, paths)
    write_text(out / dictionary.NAME, dictionary.data_dictionary(copies), overwrite=overwrite)
    warnings += _left_out_warnings(folder, out, key_file, copies, with_video=with_video)
    summary = f"{out}: {len(copies)} of {counted(len(paths), 'session')}. Keep {key_file} private: it names everyone."
    return Printout([summary], {"copies": sorted(copies)}, warnings, failures)


def _check_places(folder: Path, out: Path, key_file: Path, overwrite: bool) -> None:
    if not folder.is_dir():
        raise UserError(f"There is no folder {folder}. For one session, use the export command.")
    if out.resolve().is_relative_to(folder.resolve()) or folder.resolve().is_relative_to(out.resolve()):
        raise UserError(f"One of {folder} and {out} lies within the other. Keep the copies apart from the originals.")
    if key_file.resolve().is_relative_to(out.resolve()):
        raise UserError(f"The key names everyone, so it must not lie in {out}. Choose a private place for it.")
    if out.is_file() or (out.is_dir() and any(out.iterdir()) and not overwrite):
        raise UserError(f"{out} is not an empty folder. Choose another, or replace its copies with {Option.FORCE}.")


def _survey(paths: Iterable[Path]) -> tuple[list[_Original], list[str]]:
    originals = []
    failures = []
    for path in paths:
        try:
            with Session(path) as session:
                originals.append(_Original(path, session.participant, raters_in(session), can_carry_speech(session)))
        except UserError as error:
            failures.append(str(error))
    return originals, failures


def _names_of_copies(originals: list[_Original], key: Key) -> dict[Path, str]:
    """Name each copy by its participant's code and a number.

    Evaluation takes a participant's sessions in the order of their names, so the numbers keep that order. Sessions of
    one name in several folders have one name again. A session that the key knows keeps its name, and no other takes it.
    """
    numbers: dict[str, dict[str, int]] = {}
    taken: Counter[str] = Counter()
    names = {}
    earlier = {original: name for name, original in key.files.items() if not Path(name).is_absolute()}
    for original in sorted(originals, key=lambda original: original.path.name):
        code = "no-code" if may_be_anybody(original.participant) else key.participant(original.participant)
        own = numbers.setdefault(code, {})
        if Path(known := earlier.get(str(original.path.absolute()), "")).name.startswith(f"{code}-"):
            names[original.path] = known
            continue
        free = (k for k in count(1) if k not in own.values() and f"{code}-{k:03}{SUFFIX}" not in key.files)
        name = f"{code}-{own.setdefault(original.path.name, next(free)):03}{SUFFIX}"
        taken[name] += 1
        names[original.path] = name if taken[name] == 1 else f"{taken[name]}/{name}"
    return dict(sorted(names.items(), key=lambda item: item[1]))  # or the files' times would show the originals' order


def _copy(
    session: Session, out: Path, name: str, key: Key, key_file: Path, *, with_video: bool, overwrite: bool
) -> Record:
    path = out / name
    check_not_an_input(path, [session.path])
    copy = copy_of(session, key, key.participant(session.participant))
    key.files[name] = str(session.path.absolute())
    save_key(key, key_file)  # first, so that no code is ever in a copy alone
    make_folder(path.parent)
    if with_video:
        copy = replace(copy, record=_with_videos(copy.record, session, path, key, overwrite))
    write_copy(session, copy, path, overwrite=overwrite)
    return copy.record


def _with_videos(copy: Record, session: Session, path: Path, key: Key, overwrite: bool) -> Record:
    """Write the session's videos beside its copy, and return the copy with their names."""
    from app.research.sharing.videos import write_pictures  # FFmpeg loads slowly

    places = {}
    for number, clip in enumerate((entry for entry in session.entries if isinstance(entry, Clip)), start=1):
        name = f"{path.stem}-video-{number}.mp4"
        write_pictures(clip, session.path, path.with_name(name), overwrite=overwrite)
        places[key.disguised(clip.id)] = {"path": name, "name": name, "frame_rate_hz": None}
    entries = [e.model_copy(update=places[e.id]) if isinstance(e, Clip) else e for e in copy.entries]
    return replace(copy, entries=entries)


def _left_out_warnings(
    folder: Path, out: Path, key_file: Path, copies: dict[str, Record], *, with_video: bool
) -> list[str]:
    """Return warnings of what was not copied, and of files in `out` that were there before."""
    clips = [Path(name).with_name(e.name) for name, copy in copies.items() for e in copy.entries if isinstance(e, Clip)]
    written = {out / name for name in (*copies, *map(str, clips), dictionary.NAME)}
    others = [path.name for path in _files_in(folder) if path.suffix.lower() != SUFFIX and not path.samefile(key_file)]
    strays = [path.name for path in _files_in(out) if path not in written]
    warnings = (
        [f"Left out {counted(len(clips), 'video')}. See {Option.WITH_VIDEO}."] if clips and not with_video else []
    )
    if with_video and clips:
        warnings.append("The videos' pictures are unchanged. Look for a face, and for a name or date written in them.")
    if others:
        warnings.append(f"Only sessions and, if asked for, their videos are copied. Other files: {shorten(others)}.")
    if strays:
        warnings.append(f"{out} also holds files that were not written now, and may name someone: {shorten(strays)}.")
    return warnings


def _files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())
