"""A protocol laid over a recording afterwards, from the times at which its steps start."""

from app.exam.boluses import details_of, marks_for_starts
from app.session.annotations import AddedNote, AddedSign, BolusNote
from tests.support.exams import (
    NO_SIGNS,
    RATE_HZ,
    WHOLE,
    at,
    confirmed,
    mark,
    saliva,
    sips,
    swallow,
)


def from_starts(case, starts_s, seconds):
    case.seconds = seconds
    case.marks = marks_for_starts(case.protocol, starts_s, RATE_HZ, at(seconds))
    return case


def test_a_step_from_a_start_time_may_end_with_the_recording_but_not_in_a_swallow():
    starts_s = [10, 30, 50, 70]
    assert from_starts(sips(), starts_s, 73.5).result.reasons[0].endswith("too soon to hear a cough.")
    still_swallowing = "Bolus 4: the recording ends while the person is still swallowing."
    assert from_starts(sips(), starts_s, 73.499).verdict == ("inconclusive", still_swallowing)
    assert from_starts(sips(), starts_s[:3], 80).result.outcome == "inconclusive"
    assert (
        from_starts(sips("safe", "safe", "safe", None).plus(swallow(54.5)), [10, 30, 50, 54], 57.5).result.outcome
        == "no_sign"
    )
    assert from_starts(saliva(3).plus(swallow(39)), [10], 40).result.outcome == "no_sign"
    assert from_starts(saliva(3), [10], 39).result.outcome == "inconclusive"


def test_another_protocol_replaces_the_steps_and_what_was_said_of_them_but_no_sign():
    case = confirmed(sips().plus(mark("cough", 14), mark("undo", 95), AddedSign(kind="cough", at=at(15))))
    record = case.plus(BolusNote(start=at(10), void_reason="spilt")).exam().record
    steps = [mark("bolus", 10, **details_of(case.protocol.steps[0], 0))]
    other = record.with_steps({"name": "Other"}, steps)
    assert (other.marks, other.facts) == ([*steps, mark("cough", 14)], {"protocol": {"name": "Other"}})
    assert [type(entry) for entry in other.entries] == [AddedSign, AddedNote]


def test_a_file_that_ends_soon_after_the_last_swallow_is_doubt_or_says_so():
    starts_s = [10, 30, 50, 70]
    assert from_starts(sips(), starts_s, 74.999).verdict == (
        "inconclusive",
        "Bolus 4: the recording ends within 2 s of its last swallow, too soon to hear a cough.",
    )
    short = "The recording ends 2.0 s after the last swallow, so a later cough is not excluded."
    assert from_starts(sips(), starts_s, 75).verdict == ("no_sign", WHOLE, NO_SIGNS, short)
    assert from_starts(sips(), starts_s, 78).verdict == ("no_sign", WHOLE, NO_SIGNS)
