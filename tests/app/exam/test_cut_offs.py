"""Counts, frequencies and speeds against their cut-offs."""

import pytest

from hardware.stream import Gap
from tests.support.exams import (
    NO_SIGNS,
    WHOLE,
    Case,
    at,
    dismissal,
    event,
    flat,
    frequency,
    left,
    mark,
    own_protocol,
    saliva,
    sips,
    swallow,
    water,
)


def test_a_count_that_passes_only_by_two_swallows_close_together_waits_for_the_examiner():
    def with_third(pause_s):
        return saliva(2).plus(swallow(17 + pause_s))

    assert with_third(0.499).verdict == (
        "inconclusive",
        "Step 1: 3 swallows were found, but one may be counted twice, at 17.5 s. How many did you see or feel?",
    )
    assert with_third(0.1).answer("count", 3).result.outcome == with_third(0.5).result.outcome == "no_sign"
    assert with_third(0.1).plus(swallow(30)).result.outcome == "no_sign"
    assert with_third(0.1).plus(swallow(18.2)).result.outcome == "inconclusive"
    assert saliva(1).plus(swallow(13.1)).verdict == ("refer", "Step 1: 2 swallows in 30 s, where 2 or fewer refers.")
    assert frequency(4).plus(swallow(171.1)).result.outcome == "inconclusive"


def test_the_saliva_count_refers_at_two():
    assert saliva(2).verdict == ("refer", "Step 1: 2 swallows in 30 s, where 2 or fewer refers.")
    assert saliva(0).result.outcome == "refer"
    assert saliva(3).verdict == ("no_sign", WHOLE.replace("4", "3"), "The count is above the cut-off of 2.")
    measures = {"swallows": 3, "seconds": 30, "swallows_per_minute": 6, "signs": 0, "unsafe_swallows": None}
    assert saliva(3).result.measures == measures


def test_a_count_ends_by_its_timer_however_late_the_next_mark_came():
    late = Case("saliva-count", [swallow(12), swallow(16), swallow(39.5)], pace_s=35)
    assert (late.result.outcome, late.result.measures["swallows"]) == ("refer", 2)
    assert saliva(3).plus(event("possible_swallow", 40), flat(40, 41)).result.outcome == "no_sign"
    no_end = saliva(3)
    del no_end.marks[-1]
    assert no_end.result.outcome == "no_sign"


def test_a_count_that_was_cut_short_neither_passes_nor_refers():
    for count in (1, 5):
        assert saliva(count).stopped_at(39.999).verdict == ("inconclusive", "Step 1: it was cut short of its 30 s.")
    assert Case("saliva-count", [swallow(12)], pace_s=20).result.measures == {
        "swallows": 1,
        "seconds": 20,
        "swallows_per_minute": 3,
        "signs": 0,
        "unsafe_swallows": None,
    }
    assert saliva(0).stopped_at(10).result.measures["swallows_per_minute"] is None


def test_a_low_count_refers_only_if_nothing_can_hide_the_missing_swallows():
    possible = event("possible_swallow", 30)
    for hiding in (flat(10, 40), Gap(at(30), at(31), ""), event("movement", 30), possible):
        assert saliva(2).plus(hiding).result.outcome == "inconclusive"
    assert saliva(1).plus(possible).result.reasons[0] == "Step 1: 1 swallow in 30 s, where 2 or fewer refers."
    assert saliva(2).plus(possible, dismissal(possible)).result.outcome == "refer"


def test_the_frequency_refers_at_four_swallows_in_ten_minutes():
    assert frequency(4).verdict == ("refer", "Step 1: 0.40 swallows a minute, where 0.40 or fewer refers.")
    assert frequency(5).verdict == (
        "no_sign",
        WHOLE.replace("4", "5"),
        "0.50 swallows a minute is above the cut-off of 0.40.",
    )
    assert frequency(4).plus(event("possible_swallow", 500)).result.outcome == "inconclusive"
    assert frequency(3).plus(event("possible_swallow", 500)).result.reasons[0].startswith("Step 1: 0.30 swallows")


def test_timed_water_gives_its_measures_and_refers_under_ten_ml_a_second():
    assert water(6, 15).result.measures == {
        "swallows": 6,
        "volume_ml": 150,
        "seconds": 15,
        "ml_per_s": 10,
        "ml_per_swallow": 25,
        "seconds_per_swallow": 2.5,
        "signs": 0,
        "unsafe_swallows": None,
    }
    passed = (
        "no_sign",
        WHOLE.replace("4", "6"),
        "10.00 mL a second is not under the cut-off of 10.",
        NO_SIGNS,
    )
    assert water(6, 15).verdict == passed
    assert water(6, 15.1).verdict == ("refer", "Bolus 1: 9.93 mL a second is under the cut-off of 10.")
    assert water(6, 20).plus(flat(11, 12)).result.outcome == "refer"
    assert water().plus(mark("wet_voice", 25)).result.outcome == "refer"


def test_what_is_left_in_the_cup_was_not_drunk():
    case = water(5, 10, left_ml=60)
    assert case.result.outcome == "refer"
    assert [case.result.measures[name] for name in ("volume_ml", "ml_per_s", "ml_per_swallow")] == [90, 9, 18]
    nothing = water(0)
    assert nothing.verdict == ("inconclusive", "Bolus 1: no swallow was found.")
    assert [
        nothing.result.measures[name] for name in ("seconds", "ml_per_s", "ml_per_swallow", "seconds_per_swallow")
    ] == [None] * 4
    nothing.plus(left(150))
    assert (nothing.result.outcome, nothing.result.measures["ml_per_s"]) == ("refer", 0)


def test_a_speed_that_missed_swallows_would_flatter_waits_for_the_examiner():
    assert water(3, 3).result.outcome == "no_sign"
    assert water(2, 3).verdict == (
        "inconclusive",
        "Bolus 1: 75 mL a swallow is unlikely. Was 150 mL really drunk in 3.0 s?",
    )
    assert water().plus(swallow(24), swallow(26)).verdict == (
        "inconclusive",
        "Bolus 1: 2 swallows from 24.0 s came after the step was ended. Was the drinking over before them?",
    )
    assert water().plus(swallow(24)).result.codes == ["drank_after"]
    assert sips().plus(swallow(92)).result.outcome == "no_sign"


def test_a_drink_that_began_before_its_step_waits_for_the_examiner():
    late = water().plus(swallow(6), swallow(8))
    assert late.verdict == (
        "inconclusive",
        "Bolus 1: 2 swallows from 6.0 s came just before the step. Did the drinking begin only after them?",
    )
    assert water().plus(swallow(5), swallow(8)).result.outcome == "no_sign"
    assert sips().plus(swallow(6), swallow(8)).result.outcome == "no_sign"


def test_a_drink_that_outlasts_its_timer_waits_for_the_examiner():
    protocol = own_protocol([{"seconds": 10, "iddsi": 0, "volume_ml": 90}], least_ml_per_s=10)
    case = Case(protocol, [swallow(11), swallow(13), swallow(15)]).plus(left(0))
    assert case.result.outcome == "no_sign"
    assert "the swallow at 21.0 s came after the step was ended" in case.plus(swallow(21)).result.reasons[0]
    assert case.result.outcome == "inconclusive"


def test_of_several_timed_boluses_the_slowest_gives_the_measures():
    cups = Case(own_protocol([{"times": 2, "iddsi": 0, "volume_ml": 40}], least_ml_per_s=5), [swallow(11), swallow(33)])
    assert [cups.result.measures[name] for name in ("swallows", "seconds", "ml_per_s")] == [2, 4, 10]
    counts = Case(own_protocol([{"times": 2, "seconds": 20}]), [swallow(11), swallow(13), swallow(33)])
    assert counts.result.measures["swallows_per_minute"] == 3


@pytest.mark.parametrize(
    ("last_ends_s", "stopwatch_s", "outcome"),
    [(11, 30, "inconclusive"), (11, 15.1, "inconclusive"), (10, 14.9, "no_sign"), (14, 17.9, "no_sign")],
)
def test_a_stopwatch_that_would_refer_is_a_question(last_ends_s, stopwatch_s, outcome):
    case = water(8, last_ends_s, stopwatch_s=stopwatch_s)
    assert case.result.outcome == outcome
    assert ("the stopwatch ran for" in case.result.reasons[0]) == (outcome == "inconclusive")


def test_a_favourable_result_names_a_sign_from_before_the_first_step():
    assert water().plus(event("cough", 5)).result.reasons[-2:] == (
        "No cough, wet voice or other sign was detected or marked from the first step on.",
        "Before the first step, and so not counted: cough (detected) at 5.0 s.",
    )


def test_a_pass_tells_of_a_slow_try_that_was_voided():
    case = Case(
        "timed-water",
        [swallow(12 + 2 * k) for k in range(9)] + [swallow(41 + k, seconds=0.5) for k in range(6)],
        pace_s=30,
        places=[0, 0],
    )
    case.plus(mark("void", 32, "not taken as asked"), left(0, 40))
    assert "voided_was_slow" in case.answer("drink_ended", "yes").answer("voided_cup", "no").result.codes
