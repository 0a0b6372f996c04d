"""Doubt never becomes a pass."""

import pytest

from app.problems import Fault
from app.session.annotations import AddedSign, BolusNote
from app.session.labels import Rating
from hardware.stream import Gap
from tests.support.exams import (
    NO_SIGNS,
    WHOLE,
    Case,
    at,
    dismissal,
    event,
    flat,
    label,
    left,
    mark,
    own_protocol,
    saliva,
    sips,
    swallow,
)


def test_four_quiet_sips_pass_without_a_model_whatever_the_bundled_one_says():
    case = sips("safe", "unsafe", "undetermined", "safe")
    assert case.verdict == ("no_sign", WHOLE, NO_SIGNS)
    assert (case.result.classifier_used, case.result.confirmed) == (False, False)
    assert case.result.measures == {"swallows": 4, "signs": 0, "unsafe_swallows": None}


def test_a_labs_model_counts_beside_the_signs():
    assert sips().with_lab_model().verdict == (
        "no_sign",
        WHOLE,
        NO_SIGNS,
        "The model classes every swallow in them as safe.",
    )
    case = sips("safe", "unsafe", "unsafe", "safe").with_lab_model()
    assert case.verdict == ("refer", "The model classes 2 swallows as unsafe, at 32.0 s, 52.0 s.")
    assert (case.result.classifier_used, case.result.measures["unsafe_swallows"]) == (True, 2)
    assert sips().with_lab_model().plus(event("cough", 14)).result.outcome == "refer"


def test_the_bundled_model_counts_on_a_simulated_signal():
    case = sips("safe", "unsafe", "safe", "safe")
    case.info = case.info.model_copy(update={"origin": "simulator"})
    assert (case.result.outcome, case.result.classifier_used) == ("refer", True)


def test_choking_on_the_fourth_sip_refers():
    case = sips("safe", "safe", "safe", None).with_lab_model().plus(event("cough", 71))
    assert case.verdict == ("refer", "Bolus 4: cough (detected) at 71.0 s.", "Bolus 4: no swallow was found.")


def test_a_cough_after_every_sip_refers():
    case = sips().plus(*(event("cough", 14 + 20 * k) for k in range(4)))
    assert case.verdict == ("refer", *(f"Bolus {k + 1}: cough (detected) at {14 + 20 * k}.0 s." for k in range(4)))
    assert case.result.measures["signs"] == 4


@pytest.mark.parametrize("kind", ["cough", "throat_clear", "wet_voice"])
@pytest.mark.parametrize(("at_s", "bolus"), [(10, 1), (29.9, 1), (30, 2), (99, 4)])
def test_a_marked_sign_during_or_after_a_bolus_refers(kind, at_s, bolus):
    expected = ("refer", f"Bolus {bolus}: {kind.replace('_', ' ')} (marked) at {at_s:.1f} s.")
    assert sips().plus(mark(kind, at_s)).verdict == expected
    assert sips().plus(AddedSign(kind=kind, at=at(at_s))).verdict == expected


def test_signs_of_one_bolus_are_listed_in_order():
    reason = "Bolus 1: wet voice (marked) at 14.0 s, cough (detected) at 15.0 s."
    assert sips().plus(event("cough", 15), mark("wet_voice", 14)).verdict == ("refer", reason)


def test_a_dismissed_sign_stops_counting_and_no_other_does():
    cough = event("cough", 14)
    case = sips().plus(cough, dismissal(cough))
    assert case.verdict == ("no_sign", WHOLE, NO_SIGNS.replace(".", ", but for 1 that the examiner dismissed."))
    assert case.result.measures["signs"] == 0
    for other in (mark("cough", 14.2), event("cough", 14.25), event("cough", 13, 3), event("throat_clear", 14)):
        assert sips().plus(cough, dismissal(cough), other).result.outcome == "refer"
    assert sips().plus(event("cough", 14.24), dismissal(cough)).result.outcome == "no_sign"
    assert sips().plus(mark("cough", 14), dismissal(event("cough", 14, 0))).result.outcome == "no_sign"


def test_nothing_before_the_first_step_counts():
    before = [swallow(2, "unsafe"), swallow(9.2, "undetermined"), event("cough", 4), event("cough", 9.4)]
    before += [event("possible_swallow", 9.5), event("movement", 7), Gap(0, at(10), "taping"), flat(1, 10)]
    case = sips().with_lab_model().plus(*before, label(5, 6, pas=8))
    assert (case.result.outcome, case.result.measures["swallows"], case.result.measures["signs"]) == ("no_sign", 4, 0)
    assert Case(places=[]).with_lab_model().plus(*before).result.outcome == "inconclusive"


def test_what_is_under_way_when_the_first_step_begins_counts():
    assert sips().plus(event("cough", 9.8)).verdict == ("refer", "Bolus 1: cough (detected) at 9.8 s.")
    assert sips().with_lab_model().plus(swallow(9.5, "unsafe")).result.outcome == "refer"
    assert sips().with_lab_model().plus(swallow(9.499, "unsafe")).result.outcome == "no_sign"
    assert sips().with_lab_model().plus(swallow(9.5, "undetermined")).result.outcome == "inconclusive"
    assert sips().plus(event("possible_swallow", 9.501)).result.outcome == "inconclusive"


def test_a_swallow_without_a_verdict_is_doubt_where_the_model_counts():
    case = sips("safe", "safe", "safe", "undetermined").with_lab_model()
    assert case.verdict == ("inconclusive", "Bolus 4: the swallow at 72.0 s has no verdict: clipping on A-P.")
    for at_s, bolus in ((14, 1), (29.5, 2), (92, 4)):
        (reason,) = sips().with_lab_model().plus(swallow(at_s, "undetermined")).result.reasons
        assert reason.startswith(f"Bolus {bolus}: the swallow")


def test_a_swallow_beyond_the_models_range_with_unsafe_votes_cannot_be_voided_away():
    def voided(reason, vote):
        extreme = swallow(35, "undetermined").model_copy(update={"reason": reason, "votes": {"a": "safe", "b": vote}})
        return repeated_sip().plus(extreme, mark("void", 45, "to try again"))

    beyond = Fault.OUT_OF_RANGE(features=["ap_std"], names="ap_std")
    assert voided(beyond, "unsafe").with_lab_model().verdict == (
        "inconclusive",
        "The swallow at 35.0 s is beyond the model's range, with unsafe votes.",
    )
    for case in (
        voided(beyond, "safe").with_lab_model(),
        voided(Fault.CLIPPED(channel="A-P"), "unsafe").with_lab_model(),
        voided(beyond, "unsafe"),
    ):
        assert case.result.outcome == "no_sign"


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (flat(35, 38.5), "A-P is flat"),
        (Gap(at(35), at(35.001), "C:/names/someone"), "a gap in the signal"),
        (event("unanalysed", 35), "the analysis skipped a part"),
        (event("unanalysed", 35, reason="a result is damaged"), "a result is damaged"),
        (event("cpugh", 35), "the analysis skipped a part"),
    ],
)
def test_a_bolus_that_was_not_screened_whole_cannot_pass(fault, cause):
    assert sips().plus(fault).verdict == ("inconclusive", f"Bolus 2: it was not screened whole, from 35.0 s: {cause}.")


def test_each_cause_of_blindness_is_named_once_for_each_bolus_that_it_touches():
    case = sips().plus(flat(25, 32), flat(40, 41), Gap(at(24), at(24.5), ""))
    assert case.result.reasons == (
        "Bolus 1: it was not screened whole, from 24.0 s: a gap in the signal.",
        "Bolus 1: it was not screened whole, from 25.0 s: A-P is flat.",
        "Bolus 2: it was not screened whole, from 30.0 s: A-P is flat.",
    )
    assert len(sips().plus(flat(30, 50)).result.reasons) == 1


def test_what_follows_a_swallow_must_be_screened_too():
    def late():
        return sips().plus(swallow(88))

    assert [len(sips().plus(swallow(28), flat(at_s, 35)).result.reasons) for at_s in (33.999, 34)] == [2, 1]
    assert late().plus(flat(99, 100)).result.outcome == "inconclusive"  # a cough there would refer
    assert saliva(3).with_lab_model().plus(flat(45, 46)).result.outcome == "inconclusive"
    assert saliva(2).with_lab_model().plus(flat(40, 46)).result.outcome == "refer"
    assert late().stopped_at(94).result.outcome == "no_sign"
    too_soon = "Bolus 4: the recording ends within 5 s of its last swallow, too soon to hear a cough."
    assert late().stopped_at(93.9).verdict == ("inconclusive", too_soon)
    assert saliva(7).stopped_at(40).result.outcome == "no_sign"  # a count does not listen for signs


def test_a_sensor_without_a_pulse_is_blind_if_it_is_of_a_known_kind_or_shows_no_swallow():
    assert sips().with_rig().plus(flat(35, 45, Fault.NOT_WORN())).result.outcome == "inconclusive"
    assert sips().plus(flat(35, 45, Fault.NOT_WORN())).result.outcome == "no_sign"
    assert saliva(0).plus(flat(0, 50, Fault.NOT_WORN())).result.outcome == "inconclusive"


@pytest.mark.parametrize("kind", ["speech", "noise"])
def test_speech_and_noise_are_no_doubt(kind):
    assert sips().plus(event(kind, 35)).result.outcome == "no_sign"


@pytest.mark.parametrize(("at_s", "bolus"), [(30, 2), (49.5, 2), (95, 4)])
def test_a_possible_swallow_or_a_movement_is_doubt_until_it_is_settled(at_s, bolus):
    possible = event("possible_swallow", at_s, reason="tap-like")
    movement = event("movement", at_s)
    assert sips().plus(possible).verdict == (
        "inconclusive",
        f"Bolus {bolus}: possible swallow (tap-like) at {at_s:.1f} s is not settled. "
        "Was it a swallow, a cough, or none?",
    )
    assert sips().plus(movement).result.codes == ["unsettled"]
    for settled in (dismissal(possible), label(at_s, at_s + 0.5), label(at_s, at_s + 0.5, is_swallow=False)):
        assert sips().plus(possible, settled).result.outcome == "no_sign"
    assert sips().plus(movement, dismissal(movement)).result.outcome == "no_sign"
    assert sips().plus(movement, label(at_s, at_s + 0.5)).result.outcome == "inconclusive"
    assert sips().plus(possible, label(at_s, at_s + 0.5, rater="simulator")).result.outcome == "inconclusive"


def test_stopping_during_a_sip_is_inconclusive():
    stopped = "the recording was stopped during it."
    assert sips().stopped_at(60).verdict == (
        "inconclusive",
        "Step 4 of 4 was not done, or was voided and not repeated.",
        f"Bolus 3: {stopped}",
    )
    assert sips().stopped_at(89).verdict == ("inconclusive", f"Bolus 4: {stopped}")
    assert sips().exam(samples=at(89.999)).result.reasons == (f"Bolus 4: {stopped}",)
    assert sips().exam(samples=at(90)).result.outcome == "no_sign"


def test_repeats_of_one_step_do_not_stand_for_the_others():
    case = Case("research-tasks", [swallow(12 + 20 * k) for k in range(15)], places=[0] * 12 + [1, 3, 4])
    missing = "3, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15"
    assert case.verdict == ("inconclusive", f"Steps {missing} of 15 were not done, or were voided and not repeated.")


def test_a_skipped_bolus_does_not_count_even_if_it_holds_a_swallow():
    case = sips()
    case.marks[2] = case.marks[2].model_copy(update={"kind": "skip"})
    assert case.verdict == ("inconclusive", "Step 2 of 4 was not done, or was voided and not repeated.")
    assert case.result.measures["swallows"] == 3


def repeated_sip():
    """Sip 2 is given twice, and its first try holds no swallow."""
    return Case(swallows=[swallow(at_s) for at_s in (12, 52, 72, 92)], places=[0, 1, 1, 2, 3])


def test_a_first_try_counts_unless_it_is_voided():
    assert repeated_sip().verdict == ("inconclusive", "Bolus 2: no swallow was found.")
    for voiding in (mark("void", 45, "spilt"), mark("void", 45), BolusNote(start=at(30), void_reason="spilt")):
        assert repeated_sip().plus(voiding, flat(33, 34), event("movement", 36)).verdict == ("no_sign", WHOLE, NO_SIGNS)
    restored = BolusNote(start=at(30), void_reason="")
    assert repeated_sip().plus(mark("void", 45, "spilt"), restored).result.outcome == "inconclusive"
    assert repeated_sip().plus(mark("void", 45, "spilt"), mark("undo", 46)).result.outcome == "inconclusive"
    assert (
        repeated_sip().plus(mark("void", 45, "spilt"), BolusNote(start=at(30), left_ml=1)).result.outcome == "no_sign"
    )


def test_voiding_hides_no_sign_and_no_unsafe_swallow_and_needs_a_repeat():
    for seen in (event("cough", 35), mark("cough", 47), swallow(35, "unsafe"), label(35, 36, pas=3)):
        assert repeated_sip().with_lab_model().plus(mark("void", 45, "spilt"), seen).result.outcome == "refer"
    assert sips().plus(BolusNote(start=at(30), void_reason="spilt")).result.outcome == "inconclusive"


def test_one_unsafe_swallow_is_not_none_even_where_it_takes_two_to_refer():
    def case(*verdicts):
        swallows = [swallow(12 + 20 * k, verdict) for k, verdict in enumerate(verdicts)]
        return Case(own_protocol([{"times": 2}], refer_from_unsafe=2), swallows).with_lab_model()

    too_few = "The model classes 1 swallow as unsafe, at 32.0 s: too few to refer, but not none."
    assert case("safe", "unsafe").verdict == ("inconclusive", too_few)
    assert case("unsafe", "unsafe").result.outcome == "refer"


def test_a_score_of_three_or_more_by_a_person_refers():
    assert sips().plus(label(12, 13, pas=2)).result.outcome == "no_sign"
    assert sips().plus(label(12, 13, pas=3)).verdict == ("refer", "The swallow at 12.0 s is scored PAS 3.")
    assert sips().plus(label(12, 13, pas=8, rater="simulator")).result.outcome == "no_sign"
    agreed = label(12, 13, ratings=[Rating(rater="R1", pas=8)], consensus=Rating(pas=2))
    assert sips().plus(agreed).result.outcome == "no_sign"
    assert sips("unsafe", "safe", "safe", "safe").with_lab_model().plus(label(12, 13, pas=1)).result.outcome == "refer"


def test_an_added_swallow_counts_and_a_deleted_one_does_not():
    assert saliva(2).plus(label(30, 31)).result.outcome == "no_sign"
    assert saliva(3).plus(label(12, 13, is_swallow=False)).result.outcome == "refer"
    assert saliva(2).plus(label(30, 31, rater="simulator")).result.outcome == "refer"


def test_a_record_that_is_damaged_unsurveyed_or_growing_cannot_pass():
    damaged = "Some of the session's marks are damaged, and may have held a sign."
    assert sips().exam(damaged=["marks"]).result.reasons == (damaged,)
    for unfinished in ({"is_surveyed": False}, {"is_growing": True}):
        assert sips().exam(**unfinished).result.reasons == ("The recording has not been checked to its end.",)
        assert saliva(1).exam(**unfinished).result.outcome == "inconclusive"
        assert sips().plus(event("cough", 14)).exam(**unfinished).result.outcome == "refer"


def test_a_stored_protocol_without_steps_cannot_pass_and_an_unreadable_one_gives_no_result():
    assert Case(own_protocol([])).verdict == ("inconclusive", "The protocol has no steps.")
    exam = sips().exam(facts={"protocol": {"name": ""}})
    assert (exam.result, exam.protocol) == (None, None)
    assert exam.warnings[0].startswith("The session's protocol cannot be read: name")
    assert Case("free").result is None


def test_each_bolus_lists_what_belongs_to_it_whether_or_not_it_counts():
    case = repeated_sip().plus(mark("void", 45, "spilt"), swallow(35), event("movement", 36), event("movement", 56))
    _, voided, repeat, *_ = case.plus(flat(57, 58)).exam().boluses
    for checked, expected in ((voided, (45_000, [35_000], [36_000])), (repeat, (70_000, [52_000], [56_000]))):
        assert (checked.stop, [s.onset for s in checked.swallows], [e.onset for e in checked.unclear]) == expected
    assert (voided.flaws, repeat.flaws) == ((), ("it was not screened whole, from 57.0 s: A-P is flat",))


def test_a_step_can_refer_by_its_speed_and_by_its_count_and_runs_for_its_stated_time():
    protocol = own_protocol([{"volume_ml": 20, "seconds": 10.0004}], least_ml_per_s=10, least_swallows=2)
    result = Case(protocol, [swallow(14)]).plus(left(0)).result
    assert (len(result.reasons), result.measures["swallows_per_minute"]) == (2, 60 / 10.0004)


def test_a_step_without_a_swallow_adds_none_and_is_the_slowest():
    counts = Case(own_protocol([{"times": 2, "seconds": 120}]), [swallow(11)], pace_s=120)
    assert (counts.result.measures["swallows"], counts.result.measures["swallows_per_minute"]) == (1, 0)


def test_an_aspiration_that_is_under_way_at_the_first_step_refers():
    assert sips().plus(label(9, 10.2, pas=8)).verdict == ("refer", "The swallow at 9.0 s is scored PAS 8.")
    assert sips().plus(label(8.7, 9.9, pas=8)).result.outcome == "no_sign"


def test_a_pass_says_so_if_a_sensor_of_unknown_kind_showed_no_pulse():
    assert sips().plus(flat(0, 10, Fault.NOT_WORN()), flat(75, 90, Fault.NOT_WORN())).verdict == (
        "no_sign",
        WHOLE,
        NO_SIGNS,
        "The sensor, of no known rig, showed no pulse from 75.0 s. This result holds only if it stayed on the neck.",
    )
