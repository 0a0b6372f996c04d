"""What the examiner feels is weighed against what the detector found, and can be taken back."""

import pytest

from app.exam.felt_swallows import FELT
from app.exam.live_marks import LiveMarks
from app.exam.protocol import load_protocol
from app.problems import Fault
from hardware.sources.simulator.rig import Simulator
from tests.support.bedside import SteppedScreening
from tests.support.exams import dismissal, label, mark, saliva, sips


def felt(*times_s):
    return [mark(FELT, time_s) for time_s in times_s]


def undetected(case):
    return [event for event in case.exam().evidence.unclear if event.reason == Fault.ONLY_FELT()]


@pytest.mark.parametrize(("key_s", "is_doubt"), [(11.4, True), (11.6, False), (14.4, False), (14.6, True)])
def test_a_key_near_a_detected_swallow_is_that_swallow(key_s, is_doubt):
    case = sips().plus(*felt(key_s))  # the first swallow lasts from 12 to 13 s
    assert bool(undetected(case)) == is_doubt
    assert case.result.outcome == ("inconclusive" if is_doubt else "no_sign")


def test_one_detection_accounts_for_one_key_only():
    assert len(undetected(sips().plus(*felt(12.5, 13.5)))) == 1


def test_a_felt_swallow_does_not_count_until_a_person_says_so():
    case = sips("safe", None, "safe", "safe").plus(*felt(35))
    assert (case.result.outcome, case.result.measures["swallows"]) == ("inconclusive", 3)
    case.plus(label(34.25, 35.25))
    assert (case.result.outcome, case.result.measures["swallows"], undetected(case)) == ("no_sign", 4, [])


def test_a_felt_swallow_never_lifts_a_low_count_into_a_pass():
    assert saliva(2).plus(*felt(37)).result.outcome != "no_sign"


def test_dismissing_one_felt_swallow_leaves_its_neighbour():
    case = sips().plus(*felt(20, 20.4))
    case.plus(dismissal(undetected(case)[0]))
    assert [event.stands for event in undetected(case)] == [False, True]


def test_undo_takes_back_the_newest_mark_whatever_its_kind_and_saves_that():
    saved = []
    marks = LiveMarks(SteppedScreening(Simulator(speed=None)), saved.append)
    for second, kind in enumerate(("cough", "bolus", FELT, "note", "cough"), start=1):
        marks.add(kind, at=second * 10_000)
    taken_back = []
    for _ in range(3):
        taken_back.append(marks.last_undoable.kind)
        marks.undo()
    assert taken_back == ["cough", FELT, "bolus"]
    exam = marks.exam(100_000, load_protocol("sip-screen"), is_growing=True)
    assert [seen.stands for seen in exam.observations] == [True, False, False]
    assert ([entry.kind for entry in saved], exam.boluses) == (["cough", "possible_swallow"], ())
