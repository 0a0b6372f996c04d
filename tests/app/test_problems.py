"""Outcomes rest on codes. `tests.support.exams` also makes each of its exams with no words at all."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from app.problems import Doubt, Fault
from app.session.annotations import Result, Swallow
from app.session.reader import Session
from app.session.stored_messages import from_released_words
from dsp_core.messages import Code
from tests.support import synthetic as s
from tests.support.scrambling import scrambled_wording

FROZEN = Path(__file__).parents[1] / "frozen"


def spoiled(how):
    rng = np.random.default_rng(0)
    x = np.column_stack(
        [s.scene(rng, 34, (0, s.pulse(34)), *((at_s, s.swallow(rng)) for at_s in (6, 13, 20))) for _ in "ab"]
    )
    if how == "detached":
        x[:, 1] = s.scene(rng, 34)
    elif how == "flat":
        x[90_000:100_000] = 0
    return x


@pytest.mark.parametrize("words", ["", "may be detached"])
@pytest.mark.parametrize(
    ("how", "code"), [("clean", "screened_whole"), ("detached", "not_screened"), ("flat", "not_screened")]
)
def test_from_a_signal_to_its_result_no_wording_changes_anything(run, tmp_path, how, code, words):
    soundfile.write(tmp_path / "a.wav", spoiled(how), s.RATE, "FLOAT")

    def decided():
        found = run("analyze", tmp_path / "a.wav", "--protocol", "saliva-count", "--starts", "2", "--json").json
        result = found["result"]
        assert len(result["codes"]) == len(result["reasons"])
        swallows = [(each["verdict"], each["code"], each["fault_codes"]) for each in found["swallows"]]
        return result["outcome"], result["codes"], swallows

    plain = decided()
    with scrambled_wording(words):
        assert decided() == plain
    assert plain[1][0] == code


def test_a_message_is_stored_with_its_code_and_keeps_the_words_that_it_was_given_in():
    reason = Doubt.NOT_SCREENED(at_s=1.5, cause=Fault.GAP())
    stored = Result(outcome="inconclusive", reasons=[reason], classifier_used=False, measures={}).model_dump_json()
    with scrambled_wording():
        (opened,) = Result.model_validate_json(stored).reasons
    assert (opened, opened.code, opened.fields["at_s"]) == (reason, Doubt.NOT_SCREENED, 1.5)


def test_a_code_that_this_version_does_not_know_is_refused():
    reason = {"code": "new", "fields": {}, "text": "new"}
    with pytest.raises(ValueError, match="no message that this version knows"):
        Swallow(onset=0, offset=1, decided=1, verdict="undetermined", reason=reason)


@pytest.mark.parametrize(
    ("sentence", "code"),
    [
        ("S-I shows neither the swallow nor a pulse, and may be detached", "detached"),
        ("features outside the model's training range (ap_std, si_std)", "out_of_range"),
        ("the unit of A-P is V, not g (volts need a rig)", "unit_not_g"),
        ("A-P is flat for part of the swallow", "partly_flat"),
        ("A-P is flat; clipping on S-I", "as_stored"),
    ],
)
def test_a_released_sentence_gets_its_code_whatever_the_wording_is_now(sentence, code):
    with scrambled_wording():
        message = from_released_words(sentence)
    assert (message, message.code.key) == (sentence, code)


@pytest.mark.parametrize("path", sorted(FROZEN.glob("session-*.swallow")), ids=lambda path: path.stem)
def test_each_fault_in_a_frozen_session_has_a_code(path, tmp_path):
    with Session(Path(shutil.copy(path, tmp_path))) as session:
        found = [each for number in session.analysis_numbers() for each in session.analysis(number).results]
        assert not session.damaged
    faults = [fault for each in found if isinstance(each, Swallow) for fault in each.faults.values()]
    assert "as_stored" not in [fault.code.key for fault in faults]


def test_no_code_stands_in_two_lists():
    with pytest.raises((ValueError, RuntimeError)):

        class Twice(Code):
            FLAT = "again"
