"""The report, the exports and training all tell the same story."""

import json

import numpy as np
import pandas as pd
import pytest

from app.exam.review import Review
from app.exchange.converting import import_recording
from app.model_files import load_model
from app.reports.phrases import model_note
from app.screening.analysis import analyze
from app.session.annotations import BolusNote
from app.session.reader import Session
from tests.support.exams import LAB_MODEL, Case, at, event, label, mark, saliva, sips, swallow, water
from tests.support.media import pdf_text
from tests.support.recordings import InMemory


def report_of(run, path, *options):
    """Its pages, with each run of white space as one."""
    assert run("report", path, path.with_suffix(".pdf"), "--force", *options).status == 0
    return [" ".join(page.split()) for page in pdf_text(path.with_suffix(".pdf"))]


def in_order(text, *parts):
    places = [text.index(part) for part in parts]
    return places == sorted(places)


def test_every_output_has_the_swallows_as_reviewed(run, simulated_file, tmp_path):
    path = tmp_path / "real.swallow"
    with Session(simulated_file) as session:
        import_recording(InMemory(session.array()), path, participant="P1")
    with Session(path) as session:
        findings = analyze(session, load_model())
        first, second, third = findings.swallows[:3]
        middle = (first.onset + 2 * first.offset) // 3
        review = Review(session, findings)
        review.store_analysis(findings)
        review.delete(review.exam.swallows[2])
        review.change(review.exam.swallows[1], onset=second.onset + 1000)
        review.split(review.exam.swallows[0], middle)
        review.add_swallow(1000, 9000)
        for number, pas in enumerate((7, 1, 8)):
            review.score(review.exam.swallows[number], pas)
        judged = [swallow.judged for swallow in review.exam.swallows]
    edges = [(1000, 9000), (first.onset, middle), (middle, first.offset), (second.onset + 1000, second.offset)]
    edges += [(swallow.onset, swallow.offset) for swallow in findings.swallows[3:]]
    for name in ("s.csv", "s.json", "s.txt"):
        assert run("export", path, tmp_path / name, "--swallows").status == 0
    assert "missed the labelled swallow at 0.10 s" in run("features", path, "--out", tmp_path / "f.csv").err
    exported = pd.read_csv(tmp_path / "s.csv")
    features = pd.read_csv(tmp_path / "f.csv")
    for table in (exported, features, pd.DataFrame(json.loads((tmp_path / "s.json").read_text())["swallows"])):
        assert list(zip(round(table.onset_s * 10_000), round(table.offset_s * 10_000), strict=True)) == edges
        assert (table.pas[:3].tolist(), table.origin[:4].tolist()) == ([7, 1, 8], ["added", *["corrected"] * 3])
    assert exported.verdict.tolist() == [swallow.verdict for swallow in judged]
    assert features[list(judged[2].features)].iloc[2].to_dict() == pytest.approx(judged[2].features)
    track = (tmp_path / "s.txt").read_text()
    assert (track.count("\tswallow, "), track.count("rejected in review")) == (len(edges), 1)
    text = " ".join(report_of(run, path))
    assert in_order(text, "0.10 to 0.90 s", "added by a person", "scored PAS 7", "scored PAS 1", "scored PAS 8")
    assert f"Rejected in review, and not counted: {third.onset / 10_000:.2f}" in text
    run("features", path, "--out", tmp_path / "d.csv", "--detector-edges")
    assert pd.read_csv(tmp_path / "d.csv")[["offset_s", "pas"]].iloc[0].tolist() == [first.offset / 10_000, 8]


def test_a_missed_swallow_that_was_added_and_scored_refers_and_is_in_its_bolus(run, tmp_path):
    case = sips("safe", None, "safe", "safe").plus(label(33, 34, pas=8, rater="R1"))
    text = " ".join(report_of(run, case.save(tmp_path / "a.swallow")))
    assert in_order(text, "Refer", "33.0 s is scored PAS 8", "worst PAS 8", "scored PAS 8 by R1")
    assert "No swallow was" not in text


def test_the_first_page_is_what_a_clinician_files_with_typed_text_as_typed(run, tmp_path):
    code = "<b>Zoë&07 $x^2$ \\n"
    for name, case, day in (("old", saliva(2), 1), ("copy", saliva(2), 1), ("later", sips(), 9)):
        case.save(tmp_path / f"{name}.swallow", participant=code.upper(), started_at=f"2026-03-0{day}T10:00:00+01:00")
    sips().save(tmp_path / "other.swallow", participant="P2", started_at="2026-03-02T10:00:00")
    (tmp_path / "broken.swallow").write_text("no session")
    case = water(6, 20).plus(BolusNote(start=at(10), left_ml=30), mark("note", 5, "<i>wet</i>"), event("cough", 31))
    facts = {
        "participant": code,
        "examiner": "E<1>",
        "comments": "tired $a$",
        "started_at": "2026-03-05T10:00:00+01:00",
    }
    page = report_of(run, case.save(tmp_path / "a.swallow", **facts))[0]
    assert in_order(
        page,
        code,
        "Refer Provisional",
        "6.00 mL a second is under the cut-off of 10",
        "under 10 refers",
        "Not for someone who has failed small sips",
        "people's own observation",
        "Silent aspiration is not excluded",
        "30 mL left",
        "Earlier results",
        "2026-03-01 10:00",
        "1 session in the folder could not be read",
        "tired $a$",
        "<i>wet</i>",
        "Examiner: E<1>",
        "Signature",
    )
    assert (page.count("2026-03-0"), page.count("Refer (provisional)")) == (2, 1)


@pytest.mark.slow
def test_the_report_gives_the_first_result_too_and_no_coughs_that_were_not_looked_for(run, tmp_path):
    path = sips().plus(event("cough", 15)).save(tmp_path / "a.swallow")
    assert "Coughs detected: cough (detected) at 15.0 s." in " ".join(report_of(run, path))
    run("analyze", path, "--save", "--detector", "cmeans")
    text = " ".join(report_of(run, path))
    assert in_order(text, "Inconclusive", "without edits: Refer", "analyze --save", "cannot rule out a cough")
    assert "Coughs detected" not in text


@pytest.mark.slow
def test_a_long_report_runs_on_with_the_notice_on_every_page(run, tmp_path):
    case = Case("research-tasks", [swallow(12 + 10 * k) for k in range(15)], pace_s=10)
    pages = report_of(run, case.save(tmp_path / "a.swallow", participant="P9", comments="word " * 1500 + "Omega"))
    assert len(pages) > 2
    assert all("trained on simulated swallows" in page and "Participant: P9" in page for page in pages)
    assert in_order(" ".join(pages), "word word", "Omega", "Signature", "Bolus 15: thin")


def evaluated_by(evaluation):
    classifiers = [classifier.model_copy(update={"evaluation": evaluation}) for classifier in LAB_MODEL.classifiers]
    return LAB_MODEL.model_copy(update={"classifiers": classifiers})


def test_where_a_model_counts_the_accuracy_of_its_session_rule_is_quoted():
    evaluation = LAB_MODEL.classifier_for(["ap", "si"]).evaluation
    note = model_note(sips().with_lab_model().exam())
    assert f"specificity of {evaluation.by_participant['specificity']};" in note
    assert str(evaluation.by_swallow["specificity"]) not in note
    case = sips()
    for rule, is_other in ((case.protocol.verdict_rule, False), (saliva(3).protocol.verdict_rule, True)):
        case.model = evaluated_by(evaluation.model_copy(update={"rule": rule}))
        assert ("may not hold here" in model_note(case.exam())) == is_other
    case.model = evaluated_by(None)
    assert model_note(case.exam()).endswith("Its accuracy over a whole session has not been measured.")
    case = sips()
    case.info = case.info.model_copy(update={"origin": "simulator"})
    assert model_note(case.exam()).endswith("That shows that the machinery works, nothing more.")


def test_a_guessed_unit_and_role_are_on_the_first_page_of_a_sessions_report(run, tmp_path):
    np.save(tmp_path / "a.npy", np.random.default_rng(0).normal(0, 0.01, (3000, 2)))
    run("import", tmp_path / "a.npy", tmp_path / "a.swallow", "--rate", 1000)
    page = report_of(run, tmp_path / "a.swallow")[0]
    assert in_order(page, "Guessed, not known", "role of 'column 2' as si", "unit of 'column 1' as g")
