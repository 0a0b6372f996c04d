"""A copy or an export that drops a text does not turn its doubt into a pass."""

import pytest

from app.exam.sign_texts import sign_texts_of
from app.exchange.opening import open_recording
from app.session.annotations import Answer, BolusNote
from tests.support.exams import at, label, mark, sips


@pytest.mark.parametrize(
    ("item", "is_asked"),
    [
        (label(12, 13, posture="coughed"), True),
        (BolusNote(start=at(10), void_reason="choked"), True),
        (Answer(id="sign_in_text", topic="sign_in_text", about="", value=True), True),
        (mark("check", 2, "cough", cue="cough"), False),
    ],
)
def test_a_doubt_about_a_sign_comes_back_and_our_own_cue_raises_none(run, tmp_path, item, is_asked):
    path = sips().stopped_at(20).plus(item).save(tmp_path / "a.swallow")
    assert run("export", path, tmp_path / "a.edf").status == 0
    with open_recording(tmp_path / "a.edf") as recording:
        assert bool(sign_texts_of(recording)) == is_asked


@pytest.mark.parametrize(("reply", "outcome"), [(None, "inconclusive"), ("no", "no_sign"), ("yes", "refer")])
def test_a_deidentified_copy_keeps_the_question_of_a_note_and_its_answer(run, tmp_path, reply, outcome):
    case = sips().plus(mark("note", 14, "Zoe: no cough"))
    path = (case.answer("sign_in_text", reply) if reply else case).save(tmp_path / "a.swallow")
    assert run("export", path, tmp_path / "b.swallow", "--deidentify", "--with-voice").status == 0
    assert run("info", tmp_path / "b.swallow", "--json").json["result"]["outcome"] == outcome
    assert b"Zoe" not in (tmp_path / "b.swallow").read_bytes()
