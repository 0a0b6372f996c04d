"""Features and verdicts between a person's edges."""

from unittest.mock import Mock

import pytest

from app.exam.exam import examine_recording
from app.exam.judging import EdgeJudge, unjudged
from app.model_files import load_model
from app.screening.analysis import analyze
from app.screening.pipeline.verdicts import judging_by, measuring_by
from app.session.annotations import OtherEvent
from app.session.labels import Label
from app.session.reader import Session
from tests.support.recordings import InMemory


@pytest.fixture(scope="module")
def samples(simulated_file):
    with Session(simulated_file) as session:
        return session.array(0, 200_000)


@pytest.fixture(scope="module")
def findings(samples):
    return analyze(InMemory(samples), load_model())


@pytest.fixture(scope="module")
def detected(findings):
    """One with a verdict, late enough that only a part of the recording is read for it."""
    return next(s for s in findings.swallows if s.onset > 50_000 and s.verdict != "undetermined")


def test_between_the_detectors_edges_it_gives_what_the_detector_gave(samples, detected):
    judged = EdgeJudge(InMemory(samples), judging_by(load_model()), [])(detected.onset, detected.offset)
    assert (judged.verdict, judged.votes, judged.onset, judged.offset) == (
        detected.verdict,
        detected.votes,
        detected.onset,
        detected.offset,
    )
    assert judged.features == pytest.approx(detected.features, rel=1e-6, abs=1e-12)


def test_only_the_seconds_around_a_swallow_are_read_and_only_once(samples):
    recording = InMemory(samples)
    recording.read = Mock(wraps=recording.read)
    judge = EdgeJudge(recording, measuring_by("hrca2"), [])
    assert judge(105_000, 110_000) is judge(105_000, 110_000)
    recording.read.assert_called_once_with(60_000, 123_000)


def test_a_recut_swallow_gets_features_of_its_own_once_the_signal_is_surveyed(samples, findings, detected):
    recording = InMemory(samples)
    recording.labels = [Label(onset=detected.onset + 1501, offset=detected.offset + 3)]

    def judged(findings):
        return next(s.judged for s in examine_recording(recording, findings).swallows if s.origin == "corrected")

    own = judged(findings)
    assert (own.onset, own.offset) == (detected.onset + 1501, detected.offset + 3)
    assert own.features.keys() == detected.features.keys()
    assert own.features != pytest.approx(detected.features, rel=0.01)
    waiting = judged(type(findings)(**vars(findings) | {"is_surveyed": False}))
    assert (waiting, waiting.verdict, waiting.reason) == (
        unjudged(own.onset, own.offset),
        "undetermined",
        "not judged yet",
    )


def test_a_gap_or_a_cough_between_the_edges_leaves_no_verdict(samples, detected):
    onset, offset = detected.onset, detected.offset

    def judged(gaps=(), others=()):
        swallow = EdgeJudge(InMemory(samples, gaps=gaps), judging_by(load_model()), others)(onset, offset)
        assert (swallow.onset, swallow.offset) == (onset, offset)
        return swallow.verdict, swallow.reason, swallow.faults

    for gap in ((onset + 3000, onset + 3100), (onset - 10, offset + 10), (onset - 10, onset + 10)):
        assert judged([gap]) == ("undetermined", "cut by a gap", {"ap": "cut by a gap", "si": "cut by a gap"})
    cough = OtherEvent(kind="cough", onset=offset - 1, offset=offset + 5000)
    assert judged(others=[cough]) == ("undetermined", "a cough in it", {"ap": "a cough in it", "si": "a cough in it"})
    beside = [cough.model_copy(update={"onset": offset}), cough.model_copy(update={"kind": "speech"})]
    assert judged(others=beside)[0] == detected.verdict


def test_the_features_of_a_part_do_not_pass_for_those_of_a_label_across_a_gap(samples):
    def duration_s(*gap):
        judge = EdgeJudge(InMemory(samples, gaps=[gap]), measuring_by("hrca2"), [])
        return judge(60_000, 75_000).features.get("ap_duration")

    assert (duration_s(66_000, 66_100), duration_s(74_999, 80_000), duration_s(50_000, 60_001)) == (None, None, None)
    assert duration_s(59_000, 60_000) == duration_s(75_000, 76_000) == 1.5
