"""A visit's review while its file is still being recorded."""

from contextlib import closing

import pytest

from app.exam import pause
from app.exam.bedside import Bedside
from app.exam.live_marks import LiveMarks
from app.exam.pause import VisitReview, is_same_result
from app.exam.protocol import Protocol, load_protocol
from app.session.annotations import OtherEvent
from app.session.reader import Session
from app.session.writer import SessionWriter
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import PEOPLE
from tests.support.commands import wait_until
from tests.support.exams import event, mark, saliva, sips, swallow
from tests.support.live import begin, finish

ONE_SIP = Protocol(name="One sip", rest_s=3, steps=[{"prompt": "Sip", "iddsi": 0, "seconds": 8}], rule={})


class Visit:
    """A sip that is recorded, up to the pause after it."""

    def __init__(self, path, source):
        self.live = begin(source, path, facts={"examiner": "E1", "protocol": ONE_SIP.model_dump()})
        self.bedside = Bedside(self.live, ONE_SIP, source, LiveMarks(self.live, self.live.recorder.add))
        self.visit = VisitReview(self.live, self.bedside)
        self.bedside.advance()
        self.wait(lambda: self.bedside.stage == "done")
        self.visit.pause()

    def wait(self, condition):
        def is_met():
            self.live.poll()
            self.bedside.tick()
            return condition()

        wait_until(is_met)

    def review(self):
        self.wait(lambda: self.visit.is_ready)
        return self.visit.take(self.visit.open())

    def closed_review(self):
        finish(self.live)
        return self.visit.take(self.visit.open())

    def close(self):
        finish(self.live)
        self.visit.close()


@pytest.fixture
def paused(tmp_path):
    with closing(Visit(tmp_path / "a.swallow", Simulator(seed=3, scene=PEOPLE["healthy"], speed=20))) as visit:
        yield visit


@pytest.mark.slow
def test_edits_in_a_growing_file_are_signed_and_cost_no_sample(paused):
    review = paused.review()
    assert (review.exam.result.outcome, review.exam.first.result.outcome) == ("no_sign", "no_sign")
    for number in range(20):
        review.set_facts(plan=f"Plan {number}")
    review.mark_sign("drooling", at := paused.visit.now)
    shown = review.exam
    paused.wait(lambda: paused.live.recorder.saved > at)
    assert (paused.live.has_ended, paused.live.alarms) == (False, {})
    assert is_same_result(shown, paused.closed_review().exam)
    assert [(sign.kind, sign.onset) for sign in review.exam.tests[0].evidence.signs] == [("drooling", at)]
    with Session(paused.live.recorder.path) as session:
        assert (session.find_damage(), session.gaps(), session.interrupted) == ([], [], False)
        assert (session.facts["plan"], {edit.stamp.author for edit in session.history()}) == ("Plan 19", {"E1"})


@pytest.mark.slow
@pytest.mark.parametrize("is_detected", [True, False])
def test_a_cough_after_the_file_was_opened_reaches_the_review(paused, is_detected):
    review = paused.review()
    now = paused.live.present
    if is_detected:
        paused.live._publish(OtherEvent(kind="cough", onset=now, offset=now + 100))
    else:
        paused.bedside.marks.add_sighting("cough")
    paused.wait(lambda: paused.visit.follow() and review.exam.result.outcome == "refer")
    assert review.exam.first.result.outcome == "no_sign"


@pytest.mark.slow
def test_the_next_tests_stop_rule_knows_a_sign_that_was_marked_in_the_pause(paused):
    paused.review().mark_sign("wet_voice", paused.visit.now)
    paused.visit.resume()
    paused.bedside.begin_test(load_protocol("timed-water"))
    assert paused.bedside.must_stop(paused.bedside.exam(paused.live.present, is_growing=True))


@pytest.mark.slow
def test_a_pause_ends_the_recording_when_it_is_too_long_or_its_result_never_comes(paused, monkeypatch):
    with monkeypatch.context() as stalled:
        stalled.setattr(pause, "_PATIENCE_S", -1)
        stalled.setattr(paused.live, "has_caught_up", lambda index: False)
        paused.visit.pause()
        assert paused.visit.must_end
    paused.review()
    assert not paused.visit.must_end
    paused.visit.paused_at -= round(pause.LONGEST_PAUSE_S * paused.live.info.rate_hz)
    assert paused.visit.must_end


@pytest.mark.slow
def test_edits_follow_the_recording_into_a_file_that_could_not_be_copied(paused, tmp_path, monkeypatch):
    def refuse(*_):
        raise pause.RecordingError("The disk is gone.")

    review = paused.review()
    review.mark_sign("cough", paused.visit.now)
    review.set_facts(plan="Nil by mouth")
    paused.visit.follow()
    monkeypatch.setattr(SessionWriter, "copy_to", refuse)
    paused.live.recorder.save_elsewhere(tmp_path / "b.swallow")
    paused.wait(lambda: paused.visit.must_end)
    exam = paused.closed_review().exam
    assert (review.recording.path.name, exam.result.outcome, exam.plan) == ("b.swallow", "refer", "Nil by mouth")


def test_a_result_is_the_same_only_with_the_same_outcome_counts_and_signs():
    assert is_same_result(saliva(4).exam(), saliva(4).plus(mark("note", 20, "tired")).exam())
    referred = sips().plus(mark("cough", 15)).exam()
    assert not is_same_result(saliva(4).exam(), saliva(4).plus(swallow(38)).exam())
    assert not is_same_result(sips().exam(), sips().plus(event("possible_cough", 15)).exam())
    assert not is_same_result(referred, sips().plus(mark("cough", 15), mark("wet_voice", 5)).exam())
