"""The one reviewed record. Window, result, report and exports all read an Exam, and none joins its parts again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from app.exam.bolus_checks import CheckedBolus, check_bolus
from app.exam.boluses import ACTIONS, UNDO, VOID, reviewed_boluses
from app.exam.disagreements import disputed_swallows
from app.exam.evidence import Evidence
from app.exam.felt_swallows import felt_but_not_detected, tapped_swallows, untimed_swallow
from app.exam.hearing import counts_coughs, expects_pulse, model_has_say, verdicts_are_set_aside, why_deaf_to_coughs
from app.exam.history import FIRST_RESULT, Change, changes_since_first
from app.exam.judging import EdgeJudge, unjudged, verdicts_in
from app.exam.observations import Observation, harmless_in, is_unscreened, signs_in, unclear_in
from app.exam.placement import placement_in
from app.exam.possible_coughs import possible_coughs_in, without_known_coughs
from app.exam.protocol import Protocol, ProtocolError
from app.exam.question_steps import questions_of
from app.exam.questions import Ask
from app.exam.result import CheckedTest, check_test, conclude
from app.exam.sign_texts import sign_texts_in
from app.exam.swallows import Judge, ReviewedSwallow, ReviewedSwallows, review_swallows
from app.exam.visit import GivenTest, evidence_of, tests_in
from app.problems import Fault
from app.screening.analysis import stored_findings
from app.screening.cues import CHECK, is_cued_cough
from app.screening.pipeline.findings import COUGH_WITHIN_S, Findings
from app.screening.pipeline.verdicts import judging_by
from app.screening.quality.survey import BlindSpot
from app.session.annotations import (
    POSSIBLE_SWALLOW,
    AddedNote,
    Answer,
    BolusNote,
    Entry,
    GivenResult,
    Mark,
    OwnReferral,
    Result,
    Swallow,
)
from app.session.labels import Label
from app.session.reader import Session
from app.session.recording import Recording
from app.session.writer import LIVE_ANALYSIS
from dsp_core.messages import has_code
from hardware.options import Option, Phrase
from hardware.roles import ROLE_NAMES
from hardware.stream import StreamInfo


@dataclass(frozen=True)
class Record:
    """What the file and people say, as against the engine."""

    info: StreamInfo
    samples: int
    marks: Sequence[Mark] = ()
    labels: Sequence[Label] = ()  # the rejections too
    entries: Sequence[Entry] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    damaged: Sequence[str] = ()
    is_growing: bool = False

    @classmethod
    def of(cls, recording: Recording) -> "Record":
        return cls(
            recording.info,
            recording.samples,
            tuple(recording.marks),
            (*recording.labels, *recording.rejections),
            tuple(recording.entries),
            dict(recording.facts),
            tuple(recording.damaged),
        )

    def with_steps(self, protocol: dict[str, Any], steps: Sequence[Mark]) -> "Record":
        """Return the record under another protocol.

        Signs and swallows stay; its own boluses go, with what was said of them. A reason for voiding one may name a
        sign, so it stays as a note.
        """
        marks = [mark for mark in self.marks if mark.kind not in (*ACTIONS, UNDO)]
        entries = [e for e in self.entries if not isinstance(e, BolusNote) and not _is_confirmation(e)]
        reasons = [(mark.at, mark.text) for mark in self.marks if mark.kind == VOID]
        reasons += [(e.start, e.void_reason or "") for e in self.entries if isinstance(e, BolusNote)]
        return replace(
            self,
            marks=sorted([*marks, *steps], key=lambda mark: mark.at),
            entries=[*entries, *(AddedNote(at=at, text=text) for at, text in reasons if text)],
            facts={**self.facts, "protocol": protocol},
        )

    def with_entries(self, added: Sequence[Entry]) -> "Record":
        """Return the record with these entries, each in place of any of its kind and id."""
        keys = {(type(entry), entry.id) for entry in added}
        kept = [entry for entry in (*self.labels, *self.entries) if (type(entry), entry.id) not in keys]
        return replace(
            self,
            labels=[entry for entry in (*kept, *added) if isinstance(entry, Label)],
            entries=[entry for entry in (*kept, *added) if not isinstance(entry, Label)],
        )


@dataclass(frozen=True)
class FirstResult:
    result: Result
    is_recomputed: bool  # the session stored none, so this is today's rule on its first analysis, with no edit


@dataclass(frozen=True)
class Exam:
    record: Record
    findings: Findings
    protocol: Protocol | None  # of the newest test
    evidence: Evidence
    boluses: tuple[CheckedBolus, ...]
    missed: tuple[ReviewedSwallow, ...]  # the simulator's truth that the detector did not find. It does not count
    deleted: tuple[Swallow, ...]
    warnings: tuple[str, ...]
    tests: tuple[CheckedTest, ...] = ()
    result: Result | None = None  # the whole visit's. None without a protocol that has a rule
    basis: str = ""  # what a confirmation of the result would have to quote
    confirmed_by: str = ""
    asks: tuple[Ask, ...] = ()  # the result's questions, answered ones too
    first: FirstResult | None = None
    changes: tuple[Change, ...] = ()  # since the first result

    @property
    def rate_hz(self) -> float:
        return self.evidence.rate_hz

    @property
    def swallows(self) -> tuple[ReviewedSwallow, ...]:
        return self.evidence.swallows

    @property
    def listed_swallows(self) -> list[ReviewedSwallow]:
        """The counted and the missed swallows, in order of time."""
        return sorted((*self.swallows, *self.missed), key=lambda swallow: swallow.onset)

    @property
    def observations(self) -> list[Observation]:
        seen = (*self.evidence.signs, *self.evidence.possible_coughs, *self.evidence.unclear)
        return sorted(seen, key=lambda observation: observation.onset)

    @property
    def open_asks(self) -> list[Ask]:
        return [ask for ask in self.asks if ask.answer is None]

    @property
    def lapsed_confirmation(self) -> GivenResult | None:
        """The result as it was last confirmed, if it has changed since, by an edit or by a newer rule."""
        confirmations = [entry for entry in self.record.entries if isinstance(entry, GivenResult)]
        lapsed = [given for given in confirmations if given.result.confirmed]
        return lapsed[-1] if lapsed and self.result and not self.result.confirmed else None

    @property
    def examiner(self) -> str:
        return str(self.record.facts.get("examiner", ""))

    @property
    def plan(self) -> str:
        return str(self.record.facts.get("plan", ""))

    @property
    def is_complete(self) -> bool:
        """Whether every test has been checked to its end. The recording may go on, in a pause."""
        return all(test.evidence.is_complete for test in self.tests) if self.tests else self.evidence.is_complete

    @property
    def comments(self) -> str:
        return str(self.record.facts.get("comments", ""))

    def cough_after(self, swallow: ReviewedSwallow) -> bool:
        """Return whether a cough that stands began between the swallow's onset and 5 s after its end."""
        until = swallow.offset + COUGH_WITHIN_S * self.rate_hz
        return any(
            sign.kind == "cough" and sign.stands and swallow.onset <= sign.onset <= until
            for sign in self.evidence.signs
        )


def examine(record: Record, findings: Findings, judge: Judge = unjudged) -> Exam:
    """Join what the engine found with what people say, and conclude. It reads no file, unless `judge` does."""
    warnings = list(findings.warnings)
    try:
        given_tests = tests_in(record.marks, record.facts)
    except ProtocolError as error:
        given_tests = []
        warnings.insert(0, f"{error} So there is no result.")
    info = record.info
    if verdicts_are_set_aside(info, findings, record.facts):
        why = "The verdicts have no say in a result, since the axes' unit or order was only assumed."
        warnings.append(Phrase(why, " Read the file again with ", Option.UNITS, " and ", Option.CHANNELS, "."))
    swallows = (
        _tapped(record) if info.is_counted_by_person else review_swallows(findings.swallows, record.labels, judge)
    )
    placement = placement_in(record.marks)
    given = [entry for entry in record.entries if isinstance(entry, GivenResult)]
    first = _first_of(given)
    marked = reviewed_boluses(record.marks, record.entries, info.rate_hz)
    signs = _signs(record, findings)
    sounds = possible_coughs_in(findings, record.marks, record.entries)
    evidence = Evidence(
        rate_hz=record.info.rate_hz,
        samples=record.samples,
        boluses=tuple(marked),
        swallows=swallows.counted,
        signs=signs,
        unclear=_unclear_events(record, findings, swallows),
        blind_spots=_blind_spots(findings),
        damaged=tuple(record.damaged),
        classifier_used=model_has_say(info, findings, record.facts),
        why_deaf=why_deaf_to_coughs(info, findings, placement),
        is_complete=findings.is_surveyed and not record.is_growing,
        first=first.result if first else None,
        disputed=tuple(sorted(disputed_swallows(record.labels), key=lambda label: label.onset)),
        is_counted_by_person=info.is_counted_by_person,
        counts_coughs=counts_coughs(info, placement, findings),
        is_pulse_expected=expects_pulse(info, placement),
        placement=placement,
        possible_coughs=without_known_coughs(sounds, signs, marked[0].start if marked else 0, info.rate_hz),
        harmless=harmless_in(findings.others),
        sign_texts=sign_texts_in(record.marks, record.labels, record.entries, record.facts),
        answers={entry.id: entry for entry in record.entries if isinstance(entry, Answer)},
        own_referral=next((entry for entry in record.entries if isinstance(entry, OwnReferral)), None),
    )
    tests = _check_tests(given_tests, evidence, findings.surveyed_until)
    in_tests = {checked.bolus: checked for test in tests for checked in test.boluses}
    boluses = tuple(in_tests.get(bolus) or check_bolus(bolus, evidence, None) for bolus in evidence.boluses)
    protocol = given_tests[-1].protocol if given_tests else None
    exam = Exam(
        record, findings, protocol, evidence, boluses, swallows.missed, swallows.deleted, tuple(warnings), tests
    )
    if not tests:
        return replace(exam, first=first)
    result, basis, asks, confirmation = conclude(tests, evidence, [entry for entry in given if entry.result.confirmed])
    confirmed_by = confirmation.examiner if confirmation else ""
    return replace(exam, result=result, basis=basis, asks=asks, confirmed_by=confirmed_by, first=first)


def examine_recording(
    recording: Recording, findings: Findings, *, record: Record | None = None, judge: Judge | None = None
) -> Exam:
    """Build a recording's exam, with verdicts for the swallows that people have cut.

    A session's exam also has its first result and the changes since.
    """
    exam = examine(record or Record.of(recording), findings, judge or judge_for(recording, findings))
    if not isinstance(recording, Session):
        return exam
    first = exam.first or _recompute_first_result(recording, findings)
    return replace(exam, first=first, changes=tuple(changes_since_first(recording)) if first else ())


def judge_for(recording: Recording, findings: Findings) -> Judge:
    if recording.info.is_counted_by_person:
        return untimed_swallow
    known = () if findings.model.classifiers else verdicts_in(recording.facts)
    return (
        EdgeJudge(recording, judging_by(findings.model), findings.others, known) if findings.is_surveyed else unjudged
    )


def _check_tests(tests: Sequence[GivenTest], evidence: Evidence, surveyed_until: int) -> tuple[CheckedTest, ...]:
    """Check the tests that have a rule. A further one that was chosen, but never begun, is none."""
    checked = []
    for test in tests:
        own = evidence_of(test, evidence, surveyed_until)
        is_begun = test.number == 1 or own.boluses or any(ask.id in own.answers for _, ask in questions_of(test))
        if test.protocol.rule and is_begun:
            checked.append(check_test(test, test.protocol.rule, own))
    return tuple(checked)


def _first_of(given: Sequence[GivenResult]) -> FirstResult | None:
    """Return the result as it was given after the newest test, unless one after an earlier test referred."""
    firsts = [entry.result for entry in given if entry.id.startswith(FIRST_RESULT)]
    return FirstResult(max(reversed(firsts), key=lambda result: result.outcome == "refer"), False) if firsts else None


def _tapped(record: Record) -> ReviewedSwallows:
    """Return the swallows that the examiner counted, as corrected since. None of them was detected."""
    taps = tapped_swallows(record.marks, record.entries, record.info.rate_hz, record.samples)
    swallows = review_swallows(taps, record.labels, untimed_swallow)
    return replace(swallows, counted=tuple(replace(swallow, detections=()) for swallow in swallows.counted))


def _signs(record: Record, findings: Findings) -> tuple[Observation, ...]:
    """Return all but the coughs that the placement check asked for."""
    checks = [mark for mark in record.marks if mark.kind == CHECK]
    return tuple(
        sign
        for sign in signs_in(findings.others, record.marks, record.entries)
        if not is_cued_cough(sign.kind, sign.onset, sign.offset, checks, record.info.rate_hz)
    )


def _recompute_first_result(session: Session, findings: Findings) -> FirstResult | None:
    """Work out the first result from the live analysis, or return None if that cannot be done.

    This is for a session of version 1, and one whose recording crashed. The signal's faults are the same in any
    analysis.
    """
    live = stored_findings(session, LIVE_ANALYSIS) if "protocol" in session.facts and findings.is_surveyed else None
    if live is None:
        return None
    live = replace(live, gaps=findings.gaps, blind_spots=findings.blind_spots, is_surveyed=True)
    result = examine(replace(Record.of(session), labels=(), entries=()), live).result
    return FirstResult(result, True) if result else None


def _unclear_events(record: Record, findings: Findings, swallows: ReviewedSwallows) -> tuple[Observation, ...]:
    """Return what the detector could not tell, and what the examiner felt where it found nothing."""
    unclear = unclear_in(findings.others, record.labels, record.entries)
    if record.info.is_counted_by_person:
        return unclear
    possible = [event for event in unclear if event.kind == POSSIBLE_SWALLOW]
    found = [(span.onset, span.offset) for spans in (swallows.counted, swallows.deleted, possible) for span in spans]
    felt = felt_but_not_detected(record.marks, found, record.entries, record.info.rate_hz)
    return tuple(sorted([*unclear, *felt], key=lambda event: event.onset))


def _is_confirmation(entry: Entry) -> bool:
    return isinstance(entry, GivenResult) and entry.result.confirmed


def _blind_spots(findings: Findings) -> tuple[BlindSpot, ...]:
    """Return every blind spot, in order of time. A gap's own reason may name a file, so it is left out."""
    spots = [BlindSpot(gap.start - gap.unsure_before, gap.stop, Fault.GAP()) for gap in findings.gaps]
    spots += [
        BlindSpot(event.onset, event.offset, event.reason or Fault.PART_SKIPPED())
        for event in findings.others
        if is_unscreened(event)
    ]
    return tuple(sorted([*spots, *_detached_axes(findings), *findings.blind_spots], key=lambda spot: spot.start))


def _detached_axes(findings: Findings) -> list[BlindSpot]:
    """Return a blind spot for each swallow and axis where that axis had come off.

    Only a swallow shows that one axis has come off while another works. That is a fault of the signal, so it
    stands where verdicts have no say, and where the swallow was deleted.
    """
    return [
        BlindSpot(swallow.onset, swallow.offset, Fault.TOO_QUIET(channel=name))
        for swallow in findings.swallows
        for role, name in ROLE_NAMES.items()
        if has_code(swallow.faults.get(role), Fault.DETACHED)
    ]
