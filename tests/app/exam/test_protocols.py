import json
from pathlib import Path

import pytest

from app.exam.boluses import boluses_in, marks_for_starts
from app.exam.protocol import ProtocolError, available_protocols, load_protocol, protocol_in
from tests.support.exams import Case, mark, own_protocol, swallow

FROZEN = Path(__file__).parents[2] / "frozen"


def write(path, steps, rule=None):
    steps = [{"prompt": "Go"} | step for step in steps]
    path.write_text(json.dumps({"format": "swallowscope-protocol", "name": "Own", "steps": steps, "rule": rule}))
    return str(path)


def test_a_lab_adds_a_protocol_as_a_file_and_a_bad_one_is_named(home):
    (home / "protocols").mkdir(parents=True)
    write(home / "protocols/own.JSON", [{"times": 2}])
    write(home / "protocols/bad.json", [{"iddsi": 9}])
    protocols, (problem,) = available_protocols()
    assert {name: len(p.sequence) for name, p in protocols.items()} == {
        "free": 0,
        "research-tasks": 15,
        "saliva-count": 1,
        "sip-screen": 4,
        "swallow-frequency": 1,
        "timed-water": 1,
        "water-challenge": 1,
        "own": 2,
    }
    assert "bad.json" in problem
    assert "iddsi" in problem
    with pytest.raises(ProtocolError, match=r"There is no protocol 'sips'.*one of free, research-tasks"):
        load_protocol("sips")


@pytest.mark.parametrize(
    ("steps", "rule", "flaw"),
    [
        ([], {}, "it has a rule, but no steps. Add steps, or take the rule out"),
        (
            [{"times": 2}],
            {"least_usable": 3},
            "least_usable is 3, but its steps give 2 in all. Lower least_usable, or add boluses",
        ),
        ([{}], {"least_swallows": 3}, "its rule counts swallows in a timed step, and no step has seconds"),
        ([{}], {"refer_up_to_per_minute": 1}, "its rule counts swallows in a timed step, and no step has seconds"),
        ([{"iddsi": 0}], {"least_ml_per_s": 10}, "least_ml_per_s needs a step with volume_ml"),
        ([{"seconds": 30}, {"seconds": 4.9}], {"least_swallows": 10}, "a step of 4.9 s is too short for 10 swallows"),
        ([{"seconds": 0.4}], {}, "a step of 0.4 s is too short for 1 swallow"),
    ],
)
def test_a_protocol_that_can_never_conclude_is_refused(tmp_path, steps, rule, flaw):
    with pytest.raises(ProtocolError) as refusal:
        load_protocol(write(tmp_path / "own.json", steps, rule))
    assert str(refusal.value) == f"The protocol in {tmp_path / 'own.json'} can never conclude: {flaw}."


def test_a_protocol_that_can_just_conclude_loads(tmp_path):
    assert load_protocol(write(tmp_path / "a.json", [{"seconds": 5}], {"least_swallows": 10, "least_usable": 1})).rule


def test_both_frozen_protocols_load_and_the_older_one_needs_every_step_too():
    old = load_protocol(str(FROZEN / "protocol-1.json"))
    assert (old.rule.least_usable, old.rule.signs_refer) == (3, True)
    assert Case(old, [swallow(12 + 20 * k) for k in range(3)]).result.outcome == "inconclusive"
    newest = load_protocol(str(FROZEN / "protocol-3.json"))
    assert (newest.rule.longest_pause_s, [step.otherwise for _, step in newest.questions]) == (3, ["defer"])
    new = load_protocol(str(FROZEN / "protocol-2.json"))
    assert (new.rule.least_ml_per_s, new.steps[0].volume_ml, "small sips" in new.caution) == (10, 150, True)


@pytest.mark.parametrize(
    ("name", "grounds"),
    [
        ("sip-screen", "a cough, throat clear, wet voice or other sign"),
        ("saliva-count", "2 or fewer swallows in a timed step"),
        ("timed-water", "under 10 mL a second; or a cough, throat clear, wet voice or other sign"),
        ("swallow-frequency", "0.40 swallows a minute or fewer"),
    ],
)
def test_a_rule_states_its_cut_off(name, grounds):
    assert str(load_protocol(name).rule) == f"Refer with {grounds}; or any unsafe swallow, where a model counts."


@pytest.mark.parametrize(
    ("starts_s", "message"),
    [
        ([], "The protocol 'Thin-liquid sip screen' needs the time at which each step starts, in seconds."),
        ([1, 2, 3, 4, 5], "The protocol 'Thin-liquid sip screen' has 4 steps, too few for 5 start times."),
        ([1, 3, 2], "Start times must increase, but 2 s follows 3 s."),
        ([1, 1.0001], "Start times must increase, but 1.0001 s follows 1 s."),
        ([-0.1], "The start time -0.1 s is outside the recording, which lasts 20 s."),
        ([1, 20], "The start time 20 s is outside the recording, which lasts 20 s."),
        ([float("nan")], "The start time nan s is outside the recording, which lasts 20 s."),
    ],
)
def test_bad_start_times_are_refused_by_cause(starts_s, message):
    with pytest.raises(ProtocolError) as refusal:
        marks_for_starts(load_protocol("sip-screen"), starts_s, 1000, 20_000)
    assert str(refusal.value) == message


def test_start_times_may_be_the_first_and_last_sample():
    boluses = boluses_in(marks_for_starts(load_protocol("sip-screen"), [0, 2, 19.999], 1000, 20_000))
    assert [(b.start, b.stop, b.step, b.volume_ml) for b in boluses] == [
        (0, 2000, 0, 5),
        (2000, 19_999, 1, 5),
        (19_999, 20_000, 2, 5),
    ]
    assert marks_for_starts(load_protocol("free"), [], 1000, 20_000) == []


def test_undo_takes_back_a_skip_together_with_the_bolus_it_opened():
    marks = [mark("bolus", 0, step=0), mark("note", 1), mark("skip", 5, step=1)]
    assert [(b.stop, b.skipped) for b in boluses_in(marks)] == [(5000, True), (None, False)]
    assert [(b.stop, b.skipped) for b in boluses_in([*marks, mark("undo", 6)])] == [(None, False)]


def test_boluses_are_named_as_they_were_prompted():
    marks = [
        mark("bolus", 0, step=0, iddsi=0),
        mark("void", 1, "spilt"),
        mark("bolus", 2, step=0, iddsi=0),
        mark("bolus", 3),
    ]
    assert [(b.name, b.description, b.void_reason) for b in boluses_in(marks)] == [
        ("Bolus 1", "thin (IDDSI 0)", "spilt"),
        ("Bolus 1 (repeat)", "thin (IDDSI 0)", ""),
        ("Bolus 3", "saliva", ""),
    ]
    (bolus,) = boluses_in([mark("bolus", 0, iddsi=2, volume_ml=5, posture="neutral"), mark("void", 1)])
    assert (bolus.description, bolus.void_reason) == ("mildly thick (IDDSI 2), 5 mL, neutral", "the reason is not kept")


def test_a_bolus_holds_the_swallows_whose_middle_lies_from_its_start_up_to_its_stop():
    (bolus,) = boluses_in([mark("bolus", 10), mark("end", 20)])
    assert [bolus.holds(swallow(at_s)) for at_s in (9.499, 9.5, 19.499, 19.5)] == [False, True, True, False]
    assert bolus.consistency == "saliva"


def test_a_rule_says_how_many_unsafe_swallows_refer_and_which_part_an_evaluation_measures():
    measured = "Otherwise it takes a safe verdict on every bolus to conclude."
    assert own_protocol([{}], refer_from_unsafe=2).verdict_rule == f"Own. Refer with 2 unsafe swallows. {measured}"
    assert load_protocol("free").verdict_rule == f"Free recording. Refer with any unsafe swallow. {measured}"
    assert protocol_in({}) is None
