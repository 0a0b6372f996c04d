"""A copy of a recording that names nobody, and gives the same result."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

from app.exam.sign_texts import answers_without_text
from app.exchange.converting import analyses_of
from app.exchange.decisions import READING_FACT, anonymous_guesses
from app.session.annotations import AddedSign, BolusNote, Dismissal, Entry, Fact, GivenResult, Mark
from app.session.fields import BUILT_IN, FIELDS_FACT, Field, declaration
from app.session.labels import SIMULATOR, Label, Rating
from app.session.recording import Recording
from app.session.writer import AnalysisStart, Item, write_session
from app.wording import fold
from hardware.roles import ROLE_NAMES
from hardware.stream import StreamInfo

_HARMLESS_FACTS = ("age", "sex", "group", "protocol")
_HARMLESS_DETAILS = (
    *("step", "iddsi", "volume_ml", "seconds", "with_recording", "cue", "outcome", "pulse"),
    *(field.name for field in BUILT_IN if field.is_safe),
)
_OLDEST = 90  # a greater age is rare enough to identify


def write_deidentified(recording: Recording, path: Path, *, participant: str = "", overwrite: bool = False) -> None:
    """Write a copy of the recording without codes, dates, names, free text, videos or serial numbers.

    It goes into a new file, so that no freed page keeps a trace. The signal itself stays, and any speech in it
    can be heard.
    """
    marks = map(_without_text, recording.marks)
    analyses = (
        replace(item, stamp=None) if isinstance(item, AnalysisStart) else item for item in analyses_of(recording)
    )
    items: Iterator[Item] = chain(
        _facts(recording, participant),
        marks,
        _labels(recording),
        _entries(recording),
        answers_without_text(recording),
        analyses,
        recording.read(),
    )
    write_session(
        path, _info(recording.info), items, overwrite=overwrite, dated=False, closed=not recording.interrupted
    )


def _without_text(mark: Mark) -> Mark:
    details = {name: value for name, value in mark.details.items() if name in _HARMLESS_DETAILS}
    return Mark(at=mark.at, kind=mark.kind, details=details)


def _info(info: StreamInfo) -> StreamInfo:
    channels = tuple(
        channel.model_copy(update={"name": ROLE_NAMES[channel.role] if channel.role else f"column {number}"})
        for number, channel in enumerate(info.channels, start=1)
    )
    rig = info.rig and info.rig.changed(name="Rig")
    if rig and rig.wiring:
        rig = rig.changed(device="Dev1")
    return info.model_copy(update={"details": {}, "rig": rig, "channels": channels})


def _facts(recording: Recording, participant: str) -> Iterator[Fact]:
    facts = {name: recording.facts.get(name) for name in _HARMLESS_FACTS} | {"participant": participant}
    facts[READING_FACT] = anonymous_guesses(recording)
    facts[FIELDS_FACT] = declaration(_safe_fields(recording))
    if isinstance(facts["age"], int | float):
        facts["age"] = min(facts["age"], _OLDEST)
    return (Fact(name=name, value=value) for name, value in facts.items() if value)


def _safe_fields(recording: Recording) -> list[Field]:
    return [field for field in recording.fields if field.is_safe]


def _labels(recording: Recording) -> Iterator[Label]:
    """Yield the labels with only the fields that are declared safe. Raters are numbered, so that they stay apart."""
    aliases: dict[str, str] = {}

    def renamed(rating: Rating) -> Rating:
        if rating.rater in ("", SIMULATOR):
            return rating
        alias = aliases.setdefault(fold(rating.rater), f"rater {len(aliases) + 1}")
        return rating.model_copy(update={"rater": alias})

    safe = _safe_fields(recording)
    labels = (label.limited_to(safe) for label in (*recording.labels, *recording.rejections))
    for number, label in enumerate(labels):
        yield label.changed(
            id=str(number),
            rater=SIMULATOR if label.is_truth else "",
            ratings=[renamed(rating) for rating in label.ratings],
            consensus=renamed(label.consensus) if label.consensus else None,
        )


def _entries(recording: Recording) -> Iterator[Entry]:
    for entry in recording.entries:
        match entry:
            case AddedSign() | Dismissal():
                yield entry
            case BolusNote():
                yield entry.model_copy(update={"void_reason": entry.void_reason and "the reason is not kept"})
            case GivenResult():
                yield entry.model_copy(update={"examiner": ""})
