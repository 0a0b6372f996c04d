"""An export that is read back gives no better result than the session did."""

import pytest
import soundfile

from app.exam.exam import examine_recording
from app.exchange.opening import open_recording
from app.model_files import load_model
from app.screening.pipeline.findings import Findings
from app.session.annotations import POSSIBLE_COUGH, AddedSign, Dismissal, Mark
from app.session.reader import Session
from tests.support.exams import RATE_HZ, at, dismissal, event, label, mark, sips


def read_back(path, *detected):
    """Gives the exam of an export in which the detector finds these events."""
    findings = Findings(RATE_HZ, load_model())
    findings.add(detected)
    with open_recording(path) as recording:
        return examine_recording(recording, findings)


def standing(exam):
    return [(sign.onset / RATE_HZ, sign.kind) for sign in exam.evidence.signs if sign.stands]


def scores(exam):
    return [(s.onset / RATE_HZ, s.offset / RATE_HZ, s.pas_by_people) for s in exam.swallows if s.pas_by_people]


@pytest.fixture
def export(run, tmp_path):
    def export(suffix, *items, **facts):
        case = sips().stopped_at(20).plus(*items)
        exported = run("export", case.save(tmp_path / "a.swallow", **facts), tmp_path / f"a.{suffix}")
        assert exported.status == 0
        return tmp_path / f"a.{suffix}", exported.err

    return export


BY_PEOPLE = [
    mark("wet_voice", 12),
    AddedSign(kind="throat_clear", at=at(13)),
    label(14, 15, pas=4),
    label(16, 17, pas=2),
]


@pytest.mark.parametrize("suffix", ["edf", "wav", "tdms", "mat", "csv"])
def test_what_people_noted_comes_back(export, suffix):
    exam = read_back(export(suffix, *BY_PEOPLE, comments="Coughed on the way out")[0])
    assert (standing(exam), scores(exam)) == ([(12, "wet_voice"), (13, "throat_clear")], [(14, 15, 4)])
    assert "Coughed on the way out" in [each.text for each in exam.record.marks]


@pytest.mark.parametrize("suffix", ["edf", "wav", "tdms", "mat"])
def test_a_detected_cough_comes_back_but_none_that_was_dismissed_or_asked_for(export, suffix):
    cued, dismissed = event("cough", 3), event("cough", 14)
    check = [mark("check", 2, cue="cough"), mark("check", 5, cue="cough", outcome="passed")]
    undone = [mark("cough", 18), dismissal(event("cough", 18, 0))]
    found = [cued, event("cough", 12), dismissed, event(POSSIBLE_COUGH, 16)]
    exam = read_back(export(suffix, *check, *found, dismissal(dismissed), *undone)[0], cued, dismissed)
    assert standing(exam) == [(12, "cough")]
    assert {(each.at, each.text) for each in exam.record.marks if each.text.endswith("cough")} == {
        (at(16), "possible cough")
    }


def test_a_session_with_no_analysis_exports_its_signs_as_reviewed(run, session_file, tmp_path):
    with Session(session_file) as session:
        session.add(
            [Mark(at=5, kind="cough"), Dismissal(kind="cough", onset=5, offset=5), AddedSign(kind="wet_voice", at=9)]
        )
    assert run("export", session_file, tmp_path / "a.wav").status == 0
    assert soundfile.info(tmp_path / "a.wav").frames == 300_000
    with open_recording(tmp_path / "a.wav") as recording:
        assert [(each.at, each.kind) for each in recording.marks if each.kind != "note"] == [(9, "wet_voice")]
        assert recording.labels == []  # the simulator's scores are no person's


def test_a_csv_has_only_numbers_unless_a_person_noted_something(export):
    assert (
        "event"
        not in export(
            "csv", event("cough", 12), mark("check", 2, "Cough once."), mark("simulated", 12, "cough", offset=at(13))
        )[0].read_text()
    )


def test_an_npy_says_that_it_cannot_hold_signs(export):
    assert "cannot hold signs" in export("npy", *BY_PEOPLE)[1]
