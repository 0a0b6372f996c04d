"""Exams built by hand, at 1000 samples a second. Arguments are in seconds."""

from dataclasses import replace

import numpy as np

from app.exam.answering import entries_for
from app.exam.boluses import details_of
from app.exam.exam import Record, examine
from app.exam.protocol import Protocol, load_protocol
from app.model_files import load_model
from app.problems import Fault
from app.screening.pipeline.findings import Findings
from app.screening.quality.survey import BlindSpot
from app.session.annotations import BolusNote, Dismissal, Fact, GivenResult, Mark, OtherEvent, Swallow
from app.session.labels import Label, Rating
from app.session.writer import AnalysisStart, write_session
from hardware.rig import Rig
from hardware.stream import Block
from tests.support.recordings import InMemory, real_model
from tests.support.scrambling import decided_in, scrambled, scrambled_wording

RATE_HZ = 1000
LAB_MODEL = real_model()


def at(seconds):
    return round(seconds * RATE_HZ)


def swallow(onset_s, verdict="safe", seconds=1.0):
    reason = Fault.CLIPPED(channel="A-P") if verdict == "undetermined" else None
    offset = at(onset_s + seconds)
    return Swallow(onset=at(onset_s), offset=offset, decided=offset + 800, verdict=verdict, reason=reason)


def event(kind, onset_s, seconds=0.5, reason=None):
    return OtherEvent(kind=kind, onset=at(onset_s), offset=at(onset_s + seconds), reason=reason)


def scored_label(*, pas=None, **fields):
    """A label whose own rater has given this score."""
    made = Label(**fields)
    return made.rated(Rating(rater=made.rater, pas=pas)) if pas else made


def label(onset_s, offset_s, **fields):
    return scored_label(onset=at(onset_s), offset=at(offset_s), **fields)


def mark(kind, at_s, text="", **details):
    return Mark(at=at(at_s), kind=kind, text=text, details=details)


def dismissal(seen):
    return Dismissal(kind=seen.kind, onset=seen.onset, offset=seen.offset)


def judge_safe(onset, offset):
    return Swallow(onset=onset, offset=offset, decided=offset, verdict="safe")


def own_protocol(steps, **rule):
    return Protocol(name="Own", steps=[{"prompt": "Go"} | step for step in steps], rule=rule)


class Case:
    """A protocol whose steps start at 10 s and then every `pace_s`, on a real signal with the bundled model."""

    def __init__(self, protocol="sip-screen", swallows=(), *, pace_s=20.0, places=None):
        self.protocol = load_protocol(protocol) if isinstance(protocol, str) else protocol
        steps = self.protocol.sequence
        places = range(len(steps)) if places is None else places
        self.marks = [mark("bolus", 10 + k * pace_s, **details_of(steps[p], p)) for k, p in enumerate(places)]
        self.marks.append(mark("end", 10 + len(places) * pace_s))
        self.seconds = 20 + len(places) * pace_s
        self.events = list(swallows)
        self.labels = []
        self.entries = []
        self.model = load_model()
        self.info = InMemory([[0.0, 0.0]], RATE_HZ, origin="device").info

    def plus(self, *items):
        for item in items:
            if isinstance(item, Mark):
                self.marks = sorted([*self.marks, item], key=lambda mark: mark.at)
            elif isinstance(item, Label):
                self.labels.append(item)
            elif hasattr(item, "id"):
                self.entries = [entry for entry in self.entries if entry.id != item.id] + [item]
            else:
                self.events.append(item)
        return self

    def answer(self, topic, reply, **options):
        exam = self.exam(**options)
        (ask,) = [ask for ask in exam.asks if ask.topic == topic]
        return self.plus(*entries_for(ask, reply, exam, "E1"))

    def with_lab_model(self):
        self.model = LAB_MODEL
        return self

    def with_rig(self):
        self.info = self.info.model_copy(update={"rig": Rig()})
        return self

    def stopped_at(self, seconds):
        self.seconds = seconds
        self.marks = [mark for mark in self.marks if mark.at <= at(seconds)]
        return self

    def exam(self, detector="stream", *, is_surveyed=True, surveyed_until=0, **record):
        """Every exam is also made with all its messages scrambled, and must come out the same."""
        facts = {"protocol": self.protocol.model_dump()}
        whole = replace(Record(self.info, at(self.seconds), self.marks, self.labels, self.entries, facts), **record)

        def examined(events):
            findings = Findings(RATE_HZ, self.model, detector, is_surveyed=is_surveyed, surveyed_until=surveyed_until)
            findings.add(events)
            return examine(whole, findings, judge_safe)

        exam = examined(self.events)
        with scrambled_wording():
            other = examined(map(scrambled, self.events))
        assert decided_in(other) == decided_in(exam)
        return exam

    @property
    def result(self):
        return self.exam().result

    @property
    def verdict(self):
        """The outcome, then its reasons."""
        return self.result.outcome, *self.result.reasons

    def save(self, path, *, closed=True, **facts):
        """With noise for a signal, and its events as the analysis that was made live. A rustle shows the band."""
        samples = np.random.default_rng(0).normal(0, 0.001, (at(self.seconds), 2))
        samples[at(1) : at(1.5)] *= 4
        facts = {"protocol": self.protocol.model_dump()} | facts
        items = [Fact(name=name, value=value) for name, value in facts.items()]
        items += [Block(0, samples), *self.marks, *self.labels, *self.entries]
        write_session(path, self.info, [*items, AnalysisStart(self.model, "stream"), *self.events], closed=closed)
        return path


def sips(*verdicts):
    """A sip screen with one swallow, 2 s into each sip. None leaves it out."""
    verdicts = verdicts or ("safe",) * 4
    return Case(swallows=[swallow(12 + 20 * k, verdict) for k, verdict in enumerate(verdicts) if verdict])


def saliva(count):
    return Case("saliva-count", [swallow(12 + 4 * k) for k in range(count)], pace_s=30)


def water(count=8, last_ends_s=10.0, *, left_ml=0, stopwatch_s=None):
    """`last_ends_s` counts from the cup at the lips."""
    swallows = [swallow(10 + last_ends_s * (k + 1) / count - 0.5, seconds=0.5) for k in range(count)]
    case = Case("timed-water", swallows, pace_s=stopwatch_s or last_ends_s + 2)
    return case if left_ml is None else case.plus(left(left_ml))


def left(left_ml, start_s=10):
    return BolusNote(id=str(at(start_s)), start=at(start_s), left_ml=left_ml)


def frequency(count):
    return Case("swallow-frequency", [swallow(20 + 50 * k) for k in range(count)], pace_s=600)


WHOLE = "Every step was finished and screened whole, with 4 swallows in all."
NO_SIGNS = "No cough, wet voice or other sign was detected or marked."


def flat(start_s, stop_s, cause=None):
    return BlindSpot(at(start_s), at(stop_s), cause or Fault.FLAT(channel="A-P"))


def confirmed(case, **options):
    exam = case.exam(**options)
    result = exam.result.model_copy(update={"confirmed": True})
    return case.plus(GivenResult(result=result, examiner="E1", basis=exam.basis))
