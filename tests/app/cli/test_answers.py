"""A script's answers: `analyze --listened`, `--left-ml` and `--answer`, and the same in Python."""

import numpy as np
import pytest

import swallowscope as ss
from app.session.annotations import Answer, BolusNote, Mark
from app.session.reader import Session
from app.session.writer import write_session
from hardware.sources.clock import Clock
from hardware.stream import Block

DRINK = ("--protocol", "timed-water", "--starts", "10")


@pytest.fixture
def tapped(tmp_path):
    """A drink that a person counted, with a note that names a sign, and no protocol."""
    info = Clock().open()
    marks = [Mark(at=round((11 + k) * info.rate_hz), kind="swallow_felt") for k in range(5)]
    time = Block(0, np.empty((round(25 * info.rate_hz), 0)))
    write_session(tmp_path / "a.swallow", info, [time, *marks, Mark(at=0, kind="note", text="no cough")])
    return tmp_path / "a.swallow"


def test_each_option_lifts_only_its_own_question(run, tapped):
    def codes(*options):
        return run("analyze", tapped, *DRINK, "--json", *options).json["result"]["codes"]

    assert codes() == ["left_in_cup", "no_sensor_listened", "sign_in_text"]
    assert codes("--listened") == ["left_in_cup", "sign_in_text"]
    assert codes("--listened", "--left-ml", "0") == ["sign_in_text"]
    assert codes("--listened", "--left-ml", "0", "--answer", "sign_in_text=no")[0] == "counted_by_person"
    assert codes("--left-ml", "30")[0] == "cup_not_emptied"
    assert codes("--answer", "left_in_cup@10.00=unfinished")[0] == "could_not_finish"
    assert "Give --answer sign_in_text=REPLY, with yes or no, about “no cough" in run("analyze", tapped, *DRINK).err


def test_with_save_the_answers_are_stored_and_are_in_the_first_result(run, tapped):
    options = ("--listened", "--left-ml", "2", "--answer", "sign_in_text=no", "--save")
    assert run("analyze", tapped, *DRINK, *options).status == 0
    result = run("info", tapped, "--json").json["result"]
    assert (result["outcome"], result["first"]["outcome"], result["confirmed"]) == ("no_sign", "no_sign", False)
    assert {(each["answer"], each["by"]) for each in result["questions"]} == {
        (True, "analyze --save"),
        (False, "analyze --save"),
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--left-ml 151", "held 150 mL"),
        ("--left-ml inf", "held 150 mL"),
        ("--left-ml -1", "--left-ml"),
        ("--answer count=3", "one of left_in_cup@10.00, listened, sign_in_text"),
        ("--answer listened=maybe", "yes or no, not 'maybe'"),
        ("--answer listened", "NAME=REPLY"),
    ],
)
def test_a_wrong_answer_is_refused_and_stores_nothing(run, tapped, options, cause):
    assert run("analyze", tapped, *DRINK, "--listened", "--save", *options.split()).refuses(cause)
    with Session(tapped) as session:
        assert "protocol" not in session.facts
        assert not any(isinstance(entry, Answer | BolusNote) for entry in session.entries)


def test_python_takes_the_same_answers(tapped):
    drink = {"protocol": "timed-water", "starts": [10]}
    result = ss.analyze(tapped, **drink, listened=True, left_ml=0)
    assert [(each["name"], each["answer"]) for each in result.questions] == [("listened", True), ("sign_in_text", None)]
    assert ss.analyze(tapped, **drink, listened=True, left_ml=0, answers={"sign_in_text": False}).outcome == "no_sign"
    with pytest.raises(ss.Error, match="Give answers= one of"):
        ss.analyze(tapped, **drink, answers={"count": 3})
    with pytest.raises(TypeError, match="True or False"):
        ss.analyze(tapped, **drink, listened="no")
