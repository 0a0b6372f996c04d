"""From the signal to the result: what is no swallow makes no count, and a cough that is hard to hear is not cleared."""

import pytest
import soundfile

from tests.support import false_passes


@pytest.mark.parametrize("trial", false_passes.MUST_PASS)
def test_a_clean_test_passes(trial):
    assert trial(0).result.outcome == "no_sign"


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("trial", false_passes.MUST_NOT_PASS)
def test_its_spoiled_twin_does_not(trial, seed):
    assert trial(seed).result.outcome != "no_sign"


def test_a_cough_that_only_the_microphone_heard_is_a_question_and_no_referral():
    result = false_passes.a_cough_on_the_microphone_alone(0).result
    assert (result.outcome, [reason.code.key for reason in result.reasons]) == ("inconclusive", ["possible_cough"])


@pytest.mark.slow
def test_no_resting_chest_passes_a_saliva_count(shared):
    paths = sorted((shared / "recordings" / "chest-movement").glob("*.wav"))
    outcomes = [false_passes.resting_chest(*soundfile.read(path)).result.outcome for path in paths]
    assert (len(outcomes), outcomes.count("no_sign")) == (16, 0)
