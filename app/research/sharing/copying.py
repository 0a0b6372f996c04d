"""A copy of one recording that names nobody, and gives the same result."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

from app.exam.exam import Exam, Record, examine, judge_for
from app.exam.judging import VERDICTS_FACT, stored_verdicts
from app.exam.protocol import ProtocolError, protocol_in
from app.exam.questions import Topic
from app.exam.sign_texts import LEFT_OUT, digest_of, sign_texts_in, sign_texts_of
from app.exchange.converting import analyses_of
from app.exchange.decisions import READING_FACT, anonymous_guesses
from app.files import check_not_an_input
from app.model_files import load_model
from app.research.participants import person_key
from app.research.sharing.key import Key, load_key, save_key
from app.research.sharing.own_fields import SharedFields
from app.research.sharing.rules import Rules
from app.screening.analysis import current_findings, stored_findings
from app.session.annotations import Answer, Entry, Fact
from app.session.fields import FIELDS_FACT, declaration
from app.session.reader import DAMAGE_FACT
from app.session.recording import Recording, RecordingError
from app.session.writer import Item, check_session_target, write_session
from app.wording import fold
from hardware.options import Option
from hardware.stream import Block

VOICE_WARNING = "A sensor on the neck records speech. What was said can be heard in a copy, and a voice can identify."

_LOWEST_PITCH_HZ = 80  # of a voice


class VoiceNotAllowed(RecordingError):
    """A signal can carry speech, and nobody has said that it may leave."""

    def __str__(self) -> str:
        return (
            f"{VOICE_WARNING} Nothing was copied. If the participants' consent covers that, give {Option.WITH_VOICE}."
        )


@dataclass(frozen=True)
class Copy:
    """All of a copy but its signal, which is read as it is written."""

    record: Record
    analyses: list[Item]
    rules: Rules


def can_carry_speech(recording: Recording) -> bool:
    """Return whether a person's voice may be in the signal. The simulator's is nobody's."""
    return recording.info.origin in ("device", "file") and recording.info.rate_hz >= 2 * _LOWEST_PITCH_HZ


def deidentify_recording(
    recording: Recording,
    path: Path,
    *,
    key_file: Path | None = None,
    participant: str = "",
    with_voice: bool = False,
    overwrite: bool = False,
) -> None:
    """Write a de-identified copy. Its participant is as given, else as the key has it, or else nobody."""
    check_not_an_input(path, [recording.path])
    check_session_target(path, overwrite)
    if can_carry_speech(recording) and not with_voice:
        raise VoiceNotAllowed
    if participant and person_key(participant) == person_key(recording.participant):
        raise RecordingError(f"{participant} is the participant's own code. Give another, or none.")
    key = load_key(key_file)
    number_raters(raters_in(recording), key)
    copy = copy_of(recording, key, participant or (key.participant(recording.participant) if key_file else ""))
    if key_file:
        key.files[str(path.absolute())] = str(recording.path.absolute())
        save_key(key, key_file)
    write_copy(recording, copy, path, overwrite=overwrite)


def raters_in(recording: Recording) -> set[str]:
    return {rating.rater for label in (*recording.labels, *recording.rejections) for rating in label.ratings}


def number_raters(names: Iterable[str], key: Key) -> None:
    """Give new raters their codes in alphabetical order, which decides who is the first of a pair."""
    for name in sorted(names, key=fold):
        key.rater(name)


def copy_of(recording: Recording, key: Key, participant: str) -> Copy:
    """Return what may leave of the recording. Raises RecordingError if that would give another result."""
    own_fields = SharedFields(recording.fields, key)
    rules = Rules(key, own_fields)
    analyses = list(analyses_of(recording))  # first, since reading them may show damage
    original = Record.of(recording)
    damage = [item.value for item in analyses if isinstance(item, Fact) and item.name == DAMAGE_FACT]
    facts = rules.personal_facts(recording.facts) | {
        "participant": participant,
        "protocol": _protocol(recording, rules),
        "comments": LEFT_OUT if sign_texts_of(recording) else None,
        READING_FACT: anonymous_guesses(recording),
        FIELDS_FACT: declaration(own_fields.by_name.values()),
        DAMAGE_FACT: damage[0] if damage else None,
    }
    record = Record(
        rules.copy(original.info),
        original.samples,
        _leaving(original.marks, rules),
        _leaving(original.labels, rules),
        _leaving(original.entries, rules),
        {name: value for name, value in facts.items() if value},
        original.damaged,
        original.is_interrupted,
    )
    if stored_findings(recording) is None:  # the newest is damaged, and an older one must not take its place
        analyses = []
    record = replace(record, entries=list(_with_answer_on_texts(record, recording)))
    return Copy(_checked(record, recording, rules), _leaving(analyses, rules), rules)


def write_copy(recording: Recording, copy: Copy, path: Path, *, overwrite: bool) -> None:
    """Write it into a new file, so that no freed page keeps a trace."""
    record = copy.record
    items = chain(
        (Fact(name=name, value=value) for name, value in record.facts.items()),
        (*record.marks, *record.labels, *record.entries, *copy.analyses),
        (item if isinstance(item, Block) else copy.rules.copy(item) for item in recording.read()),
    )
    write_session(path, record.info, items, overwrite=overwrite, dated=False, closed=not recording.interrupted)


def _leaving(rows: Iterable[object], rules: Rules) -> list[Any]:
    return [copied for copied in map(rules.copy, rows) if copied is not None]


def _protocol(recording: Recording, rules: Rules) -> dict[str, Any] | None:
    with suppress(ProtocolError):  # then the original has no result either
        if protocol := protocol_in(recording.facts):
            return rules.copy(protocol).model_dump(mode="json")
    return None


def _with_answer_on_texts(copy: Record, recording: Recording) -> Iterator[Entry]:
    """Yield the copy's entries. An answer about the original's texts is now one about what stands for them."""
    texts = sign_texts_in(copy.marks, copy.labels, copy.entries, copy.facts)
    quoted = {entry.id: entry.about for entry in recording.entries if isinstance(entry, Answer)}
    for entry in copy.entries:
        if isinstance(entry, Answer) and entry.topic == Topic.SIGN_IN_TEXT:
            holds = quoted.get(entry.id) == digest_of(sign_texts_of(recording))
            entry = entry.model_copy(update={"about": digest_of(texts) if holds else ""})
        yield entry


def _checked(copy: Record, recording: Recording, rules: Rules) -> Record:
    """Return the copy, once it has given the original's result.

    The lab's model does not leave, so the copy is given its verdicts between the edges that people have set.
    """
    stored = stored_findings(recording)
    lacks_model = stored is not None and stored.model != load_model()
    if not lacks_model and "protocol" not in recording.facts:
        return copy
    findings = current_findings(recording, load_model())
    judge = judge_for(recording, findings)
    exam = examine(Record.of(recording), findings, judge)
    if _decided(examine(copy, findings, judge)) != _decided(exam):
        raise RecordingError(f"{recording.path} is not copied: its result rests on something that may not leave.")
    verdicts = [swallow.judged for swallow in exam.swallows if swallow.origin != "detected"] if lacks_model else []
    kept = {VERDICTS_FACT: stored_verdicts(_leaving(verdicts, rules))} if verdicts else {}
    return replace(copy, facts={**copy.facts, **kept})


def _decided(exam: Exam) -> object:
    result = exam.result
    return result and (result.outcome, result.codes, result.confirmed, result.classifier_used, result.measures)
