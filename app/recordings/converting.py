"""Make sessions from other recordings: one file, the public Khalifa data set, or a de-identified copy."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from app.recordings.annotations import Fact, Label, Mark
from app.recordings.decisions import READING_FACT, anonymous_guesses
from app.recordings.label_tables import LabelOptions, attach_labels
from app.recordings.opening import open_recording
from app.recordings.recording import ReadOptions, Recording
from app.recordings.session import Session
from app.recordings.session_writer import Item, write_session
from hardware.rig import ROLE_NAMES

# Khalifa, Coyle and Sejdić, Zenodo 4539695. Its files state no unit, so amplitudes may not be in g.
_KHALIFA = ReadOptions(rate_hz=4000, channels="mic,ap,si,ml")

_HARMLESS_FACTS = ("age", "sex", "group", "protocol")
_HARMLESS_DETAILS = ("step", "iddsi", "volume_ml", "posture", "seconds")


def import_recording(recording: Recording, path: Path, *, participant: str = "", overwrite: bool = False) -> None:
    """The recording's samples, gaps, marks, labels and facts, and a session's newest results."""
    facts = recording.facts | ({"participant": participant} if participant else {})

    def items() -> Iterator[Item]:
        yield from (Fact(name=name, value=value) for name, value in facts.items())
        yield from recording.read()  # first: a simulation knows its labels only afterwards
        yield from (*recording.marks, *recording.labels, *recording.rejections, *_results(recording))

    write_session(path, recording.info, items(), overwrite=overwrite)


def write_deidentified(recording: Recording, path: Path, *, participant: str = "", overwrite: bool = False) -> None:
    """Into a new file, so that no freed page keeps a trace. It drops codes, dates, raters, free text, the video
    and serial numbers. The signal itself stays, and any speech in it can be heard."""
    facts = {name: recording.facts.get(name) for name in _HARMLESS_FACTS} | {"participant": participant}
    facts[READING_FACT] = anonymous_guesses(recording)
    if isinstance(facts["age"], int | float):
        facts["age"] = min(facts["age"], 90)  # a greater age is rare enough to identify
    rig = recording.info.rig
    info = recording.info.model_copy(
        update={
            "details": {},
            "rig": rig and rig.changed(name="Rig", device="Dev1"),
            "channels": tuple(
                channel.model_copy(update={"name": ROLE_NAMES[channel.role] if channel.role else f"column {k + 1}"})
                for k, channel in enumerate(recording.info.channels)
            ),
        }
    )
    notes: list[Item] = [Fact(name=name, value=value) for name, value in facts.items() if value]
    for mark in recording.marks:
        notes.append(
            Mark(
                at=mark.at,
                kind=mark.kind,
                details={k: v for k, v in mark.details.items() if k in _HARMLESS_DETAILS},
            )
        )
    for label in (*recording.labels, *recording.rejections):
        notes.append(Label(**label.model_dump(exclude={"id", "rater", "bolus"})))
    write_session(path, info, chain(notes, _results(recording), recording.read()), overwrite=overwrite, dated=False)


def khalifa_signals(folder: Path) -> list[Path]:
    """Empty unless the folder is laid out like that data set."""
    return sorted((folder / "signals").glob("*.npy")) if (folder / "labels").is_dir() else []


def open_khalifa(signal: Path) -> Recording:
    """One of its recordings, with its labels and participant."""
    recording = open_recording(signal, _KHALIFA)
    try:
        table = signal.parent.with_name("labels") / f"{signal.stem}.csv"
        participant = attach_labels(recording, table, LabelOptions())
        recording.facts["participant"] = participant or signal.stem.rpartition("_")[0]
    except BaseException:
        recording.close()
        raise
    return recording


def _results(recording: Recording) -> Iterable[Item]:
    analysis = recording.analysis() if isinstance(recording, Session) else None
    return [analysis.start, *analysis.results] if analysis else []
