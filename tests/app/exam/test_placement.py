"""The guided check of a sensor's placement, and what it means for a result."""

from dataclasses import replace

import pytest

from app.exam.bedside import Bedside
from app.exam.placement import Placement
from app.exam.protocol import load_protocol
from app.problems import Fault
from app.reports.prompts import prompt_of
from hardware.rig import Rig
from hardware.sensor import Sensor
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import PEOPLE
from hardware.stream import UNCALIBRATED
from tests.support.bedside import SteppedScreening, rehearsed_exam
from tests.support.exams import event, flat, mark, saliva, sips, swallow
from tests.support.recordings import InMemory


def checked(scene, rig=None):
    simulator = Simulator(rig, seed=1, scene=scene, speed=None)
    screening = SteppedScreening(simulator)
    bedside = Bedside(screening, load_protocol("sip-screen"), simulator, guides_check=True)
    screening.run(4)
    bedside.answer(bedside.questions, True)
    bedside.advance()
    while bedside.check.cue:
        assert not bedside.can_advance
        screening.run(0.1)
        bedside.tick()
    return bedside


def cough_cue(outcome, start_s=3, stop_s=8):
    return mark("check", start_s, cue="cough"), mark("check", stop_s, cue="cough", outcome=outcome)


def test_a_well_placed_sensor_is_called_good_and_the_cued_cough_is_no_sign():
    bedside = checked(PEOPLE["healthy"])
    assert bedside.check.placement == Placement("good", "good", "good", shows_pulse=True)
    assert prompt_of(bedside)[0] == "The placement is good"
    exam = bedside.exam(bedside._screening.present, is_growing=True)
    assert ([event.kind for event in exam.findings.others if event.kind == "cough"], exam.evidence.signs) == (
        ["cough"],
        (),
    )
    assert not any(map(exam.findings.cough_after, exam.findings.swallows))


def test_a_sensor_on_the_table_is_called_not_good_and_can_be_checked_again():
    bedside = checked(replace(PEOPLE["healthy"], worn=False))
    assert (bedside.check.placement.swallow, bedside.check.placement.cough) == ("missed", "missed")
    assert prompt_of(bedside)[0] == "The placement is not good"
    bedside.repeat()
    for _ in range(3):
        bedside.skip()
    assert bedside.check.placement.missed_cough  # skipping a cue does not undo its failure
    bedside.advance()
    assert bedside.stage == "rest"


@pytest.mark.parametrize(("found", "outcome"), [(event("possible_cough", 1), "unsure"), (swallow(1), "mistaken")])
def test_a_cued_cough_that_is_only_a_possible_one_or_a_swallow_is_not_called_heard(found, outcome):
    simulator = Simulator(seed=1, scene=PEOPLE["healthy"], speed=None)
    screening = SteppedScreening(simulator)
    check = Bedside(screening, load_protocol("sip-screen"), simulator, guides_check=True).check
    check.begin()
    check.skip()
    check.skip()
    screening.findings.add([found])
    screening.present = round(10 * screening.info.rate_hz)
    check.tick()
    assert (check.placement.cough, check.placement.missed_cough) == (outcome, True)


def test_a_microphone_hears_the_checks_cough():
    bedside = checked(PEOPLE["healthy"], Rig().changed(inputs=[{"role": "mic", "number": 0}]))
    assert bedside.check.placement.cough == "good"


def test_a_count_is_in_doubt_where_coughs_are_known_to_count():
    assert saliva(5).plus(*cough_cue("missed")).result.outcome == "no_sign"
    assert saliva(5).plus(*cough_cue("mistaken")).result.outcome == "inconclusive"


@pytest.mark.parametrize(
    ("sign", "outcome", "is_sign"),
    [
        (event("cough", 5), "good", False),
        (mark("cough", 5), "good", False),
        (event("cough", 2), "good", True),
        (event("cough", 8.5), "good", True),
        (event("cough", 7, seconds=4), "good", True),
        (mark("wet_voice", 5), "good", True),
        (event("cough", 5), "skipped", True),
    ],
)
def test_only_the_cough_that_was_asked_for_is_excused(sign, outcome, is_sign):
    assert len(sips().plus(*cough_cue(outcome), sign).exam().evidence.signs) == is_sign


def test_a_cue_that_was_never_ended_excuses_no_later_cough():
    assert sips().plus(mark("check", 1, cue="cough"), event("cough", 14)).result.outcome == "refer"


@pytest.mark.parametrize(("pulse", "outcome"), [(True, "inconclusive"), (False, "no_sign")])
def test_a_sensor_that_showed_a_pulse_in_the_check_must_go_on_showing_one(pulse, outcome):
    case = sips().plus(mark("check", 5, cue="still", outcome="good", pulse=pulse), flat(75, 90, Fault.NOT_WORN()))
    assert case.result.outcome == outcome


@pytest.mark.slow
@pytest.mark.parametrize(
    ("person", "protocol", "outcome"),
    [
        ("healthy", "sip-screen", "no_sign"),
        ("healthy", "timed-water", "no_sign"),
        ("coughing", "sip-screen", "refer"),
        ("coughing", "timed-water", "refer"),
        ("slow", "saliva-count", "refer"),
        ("slow", "timed-water", "refer"),
        ("loose-sensor", "sip-screen", "inconclusive"),
        ("loose-sensor", "saliva-count", "inconclusive"),
    ],
)
def test_each_person_to_rehearse_on_ends_as_their_name_says(person, protocol, outcome):
    exam, _ = rehearsed_exam(protocol, 1, PEOPLE[person], poses_as_device=False)
    assert (exam.result.outcome, exam.result.classifier_used) == (outcome, True)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["timed-water", "sip-screen"])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_sensor_that_comes_loose_is_noticed_before_the_test_ends(protocol, seed):
    exam, _ = rehearsed_exam(protocol, seed, PEOPLE["loose-sensor"])
    assert "not_screened" in exam.result.codes


def test_a_sound_input_clears_coughs_only_once_the_check_has_heard_one():
    def on_sound_input(kind="piezo"):
        case = sips()
        rig = Rig(name="Sound input", sensor=Sensor(kind=kind), wiring=None)
        case.info = InMemory([0.0], 1000, "ap", unit=UNCALIBRATED, origin="device", rig=rig).info
        return case

    heard = mark("check", 5, cue="cough", outcome="good")
    assert on_sound_input().result.codes == ["cough_not_checked"]
    assert on_sound_input().plus(heard).result.outcome == "no_sign"
    assert on_sound_input("throat-microphone").plus(heard).result.outcome == "no_sign"
