"""A correction reaches the result's standing, its changes and the names of the files."""

import pytest

from app.exam.details import correct_details
from app.exam.review import first_review
from app.exchange.converting import import_recording
from app.model_files import load_model
from app.research.sharing.copying import deidentify_recording
from app.session import moving
from app.session.reader import Session
from app.session.recording import RecordingError
from tests.support.exams import saliva

DAY = "2026-01-07_101500"


def exam_of(path):
    review = first_review(path, load_model())
    review.recording.close()
    return review.exam


def names(folder):
    return sorted(path.name for path in folder.iterdir() if path.is_file())


@pytest.fixture
def signed(tmp_path):
    path = saliva(4).save(tmp_path / f"{DAY}_P07.swallow", participant="P07")
    review = first_review(path, load_model())
    with review.recording:
        review.author = "E1"
        review.set_facts(examiner="E1", plan="Rest", comments="Alert")
        review.confirm("E1")
    return path


def test_a_corrected_code_is_provisional_and_listed_whichever_way_it_came(signed, tmp_path):
    with Session(signed) as session:
        import_recording(session, tmp_path / "copy.swallow", participant="P08")
    for path in (tmp_path / "copy.swallow", correct_details(signed, {"participant": "P08"}, "AB").path):
        exam = exam_of(path)
        assert (exam.result.confirmed, exam.lapsed_confirmation.examiner) == (False, "E1")
        assert exam.changes[-1].text == "Participant: P08 (it was P07)"
    assert exam.changes[-1].who == "AB"
    review = first_review(path, load_model())
    with review.recording:
        deidentify_recording(review.recording, tmp_path / "shared.swallow", participant="X", with_voice=True)
        review.confirm("E2")
    assert (exam_of(tmp_path / "shared.swallow").confirmed_by, exam_of(path).confirmed_by) == ("", "E2")


def test_other_details_are_listed_once_signed_and_keep_the_confirmation(signed):
    assert [change.subject for change in exam_of(signed).changes] == ["result"]
    for facts in ({"participant": "p07"}, {"examiner": "E2"}, {"plan": "Rev"}, {"plan": "Review"}, {"comments": ""}):
        assert correct_details(signed, facts, "AB").path == signed
    exam = exam_of(signed)
    assert exam.result.confirmed
    assert [change.text for change in exam.changes[1:]] == [
        "Participant: p07 (it was P07)",
        "Examiner: E2 (it was E1)",
        "Plan: Review",
        "Comments: removed",
    ]


def test_a_corrected_consistency_is_listed_with_what_it_was(signed):
    review = first_review(signed, load_model())
    with review.recording:
        for consistency in ("thin", "puree"):
            review.change(review.exam.swallows[0], consistency=consistency)
    assert review.exam.changes[-1].text.endswith("consistency puree (consistency was thin)")


def test_the_old_code_leaves_every_name_and_nothing_is_overwritten(signed, tmp_path):
    for name in ("P07.pdf", "P07-swallows.csv", "P07.edf", "P07 letter.doc", "P_8.pdf"):
        (tmp_path / f"{DAY}_{name}").write_text(name)
    corrected = correct_details(signed, {"participant": "P/8"}, "AB")
    endings = ["P07 letter.doc", "P_8-2-swallows.csv", "P_8-2.edf", "P_8-2.pdf", "P_8-2.swallow", "P_8.pdf"]
    assert names(tmp_path) == [f"{DAY}_{ending}" for ending in endings]
    assert (tmp_path / f"{DAY}_P_8.pdf").read_text() == "P_8.pdf"
    assert "Save them again" in corrected.remarks[0]
    assert "letter.doc" in corrected.remarks[1]
    assert correct_details(corrected.path, {}, "AB").path == corrected.path


@pytest.mark.parametrize(
    ("stem", "old", "new", "renamed"),
    [
        (f"{DAY}_07", "07", "08", f"{DAY}_08"),
        ("p1_P10_visit", "P1", "P1-2", "P1-2_P10_visit"),
        ("baseline", "P1", "P2", "baseline"),
    ],
)
def test_only_the_code_in_a_name_changes(tmp_path, stem, old, new, renamed):
    path = saliva(0).save(tmp_path / f"{stem}.swallow", participant=old)
    path = correct_details(path, {"participant": new}, "AB").path
    assert (path.stem, correct_details(path, {}, "AB").path.stem) == (renamed, renamed)


def test_a_rename_that_fails_is_told_and_can_be_made_up(signed, monkeypatch):
    def refuse(source, target, overwrite):
        raise OSError(5, "Input/output error", str(source))

    with monkeypatch.context() as patch:
        patch.setattr(moving, "rename", refuse)
        corrected = correct_details(signed, {"participant": "P08"}, "AB")
    assert (corrected.path, "The details are saved" in corrected.remarks[0]) == (signed, True)
    assert correct_details(signed, {}, "AB").path.stem == f"{DAY}_P08"


def test_it_takes_a_name(signed):
    with pytest.raises(RecordingError, match="your name"):
        correct_details(signed, {"participant": "P08"}, " ")
