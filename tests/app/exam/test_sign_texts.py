"""Text that names a sign raises one question, and a mark of one refers."""

import pytest

from app.exam.sign_texts import names_a_sign
from app.research.sharing.copying import copy_of
from app.research.sharing.key import Key
from app.session.annotations import AddedNote, BolusNote
from app.session.reader import Session
from tests.support.exams import Case, at, label, mark, own_protocol, saliva, sips, swallow


@pytest.mark.parametrize(
    "text",
    [
        *("no cough", "COUGHED twice", "post_cough", "Choking", "choked", "ThroatClear", "clears her\nthroat", "wet"),
        *(
            "voice is gurgly",
            "voice sounds wet",
            "change of voice",
            "aspirated?",
            "silent asp.",
            "penetration",
            "PAS 8",
        ),
    ],
)
def test_these_name_a_sign(text):
    assert names_a_sign(text)


@pytest.mark.parametrize("text", ["", "wet swallow", "hiccough", "on aspirin", "throat microphone", "PAS 1", "clear"])
def test_these_do_not(text):
    assert not names_a_sign(text)


@pytest.mark.parametrize(
    "item",
    [
        mark("note", 0, "Zoë coughed"),
        mark("labelled", 99, "Zoë coughed"),
        AddedNote(at=at(14), text="Zoë coughed"),
        label(12, 13, posture="Zoë coughed"),
        label(28, 29, facts={"cough": "Zoë"}, is_swallow=False),
    ],
)
@pytest.mark.parametrize("case", [sips, lambda: saliva(3)])
def test_it_is_one_question_in_any_test_and_no_reason_quotes_it(case, item):
    exam = case().plus(item, mark("note", 20, "wet voice?")).exam()
    assert (exam.result.outcome, exam.result.codes, len(exam.asks[0].quotes)) == ("inconclusive", ["sign_in_text"], 2)
    assert "Zoë" not in exam.result.model_dump_json()


def test_comments_and_reasons_for_voiding_are_read_too():
    facts = {"protocol": sips().protocol.model_dump(), "comments": "Coughed on the way out"}
    assert sips().exam(facts=facts).result.codes == ["sign_in_text"]
    for voiding in (mark("void", 45, "choked"), BolusNote(start=at(30), void_reason="choked")):
        case = Case(swallows=[swallow(at_s) for at_s in (12, 52, 72, 92)], places=[0, 1, 1, 2, 3])
        assert case.plus(voiding).result.codes == ["sign_in_text"]


def test_rewording_a_text_asks_again_but_deleting_it_does_not_undo_a_yes():
    note = AddedNote(at=at(14), text="no cough")
    reworded = note.model_copy(update={"text": "cough"})
    assert sips().plus(note).answer("sign_in_text", "no").plus(reworded).result.codes == ["sign_in_text"]
    deleted = note.model_copy(update={"text": ""})
    assert sips().plus(note).answer("sign_in_text", "yes").plus(deleted).result.outcome == "refer"
    assert saliva(3).plus(note).answer("sign_in_text", "yes").result.codes == ["sign_outside_rule"]


def test_the_apps_own_texts_raise_nothing():
    own = [mark("check", 3, "cough", cue="cough"), mark("check", 8, "cough, good", cue="cough", outcome="good")]
    own += [mark("simulated", 2, "cough"), mark("cough", 4, "weak cough")]
    assert sips().plus(*own).result.outcome == "no_sign"
    protocol = own_protocol([{"prompt": "Swallow, and do not cough", "posture": "as for a cough"}])
    assert Case(protocol, [swallow(12)]).result.outcome == "no_sign"


@pytest.mark.parametrize("case", [sips, lambda: saliva(3)])
def test_a_marked_aspiration_refers_in_any_test(case):
    outcome, reason = case().plus(mark("aspiration", 14)).verdict
    assert (outcome, reason.endswith("aspiration (marked) at 14.0 s.")) == ("refer", True)


@pytest.mark.parametrize(("reply", "outcome"), [(None, "inconclusive"), ("no", "no_sign"), ("yes", "refer")])
def test_a_copy_without_the_text_gives_the_same_result(tmp_path, reply, outcome):
    case = sips().plus(mark("note", 14, "Zoë: no cough"))
    with Session((case.answer("sign_in_text", reply) if reply else case).save(tmp_path / "a.swallow")) as session:
        copy = copy_of(session, Key(), "").record
    kept = sips().plus(*copy.entries)
    assert kept.exam(facts=copy.facts).result.outcome == case.result.outcome == outcome
    assert not any(private in repr(copy) for private in ("Zoë", "E1", case.exam().asks[0].about))
