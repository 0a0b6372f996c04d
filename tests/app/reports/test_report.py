"""The report, the exports and training all tell the same story."""

import errno
import json
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import typst

from app.exam.exam import examine_recording
from app.exam.review import Review
from app.exchange.converting import import_recording
from app.exchange.decisions import Decision, Subject
from app.model_files import load_model
from app.reports.pages import Pages
from app.reports.phrases import model_note
from app.reports.summary import summary_text
from app.reports.trace_rows import trace_strips
from app.screening.analysis import analyze
from app.session.annotations import BolusNote, OwnReferral
from app.session.reader import Session
from app.session.writer import write_session
from hardware.stream import Block, Gap
from tests.app.exam.test_visit import then
from tests.support.exams import LAB_MODEL, Case, at, event, label, left, mark, saliva, sips, swallow, water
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
    assert in_order(text, "0.10 to 0.90 s: PAS 7", "added by a person", "s: PAS 1", "s: PAS 8")
    assert f"Rejected in review, and not counted: {third.onset / 10_000:.2f}" in text
    run("features", path, "--out", tmp_path / "d.csv", "--detector-edges")
    assert pd.read_csv(tmp_path / "d.csv")[["offset_s", "pas"]].iloc[0].tolist() == [first.offset / 10_000, 8]


def test_a_missed_swallow_that_was_added_and_scored_refers_and_is_in_its_bolus(run, tmp_path):
    case = sips("safe", None, "safe", "safe").plus(label(33, 34, pas=8, rater="R1"))
    text = " ".join(report_of(run, case.save(tmp_path / "a.swallow")))
    assert in_order(text, "Refer", "33.0 s is scored PAS 8", "Bolus 2", "33.00 to 34.00 s: PAS 8 by R1")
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
        "Refer",
        "6.00 mL a second is under the cut-off of 10",
        "Provisional",
        "under 10 refers",
        "tired $a$",
        "<i>wet</i>",
        "2026-03-01 10:00: Refer (provisional); Saliva swallow count (30 s), swallows 2.",
        "1 session in the folder could not be read",
        "Not for someone who has failed small sips",
        "people's own observation",
        "Silent aspiration is not excluded",
        "Signature",
    )
    assert all(words in page for words in ("E<1>", "30 mL left", "Patient label"))
    assert not any(day in page for day in ("2026-03-02", "2026-03-09"))


def three_tests():
    case = then(then(saliva(4), "sip-screen", 2, 12, 22, 32), "timed-water", *range(1, 12), step_s=13)
    return case.plus(left(0, 140))


@pytest.mark.slow
def test_a_visit_of_three_tests_takes_one_page_with_its_traces_and_no_word_of_a_model(run, tmp_path):
    case = three_tests().plus(mark("override", 136, "Asked for"), OwnReferral(reason="Weak cough"))
    path = case.save(tmp_path / "a.swallow", plan="See on Friday")
    (page,) = report_of(run, path)
    assert in_order(page, "Refer", "Weak cough", "2 or fewer refers", "under 10 refers", "Asked for", "on Friday")
    assert "3. Timed water" in page.partition("Traces")[2]
    assert not any(word in page.lower() for word in ("model", "safe", "simulated"))


def test_the_summary_says_what_the_report_does_in_plain_text():
    case = three_tests().plus(mark("override", 136, "Asked for"), mark("wet_voice", 75), mark("note", 76, "<b>"))
    text = summary_text(case.exam(facts={"protocol": case.protocol.model_dump(), "participant": "P1", "plan": "Rest"}))
    assert in_order(
        text,
        *("Participant: P1\n", "Result: Refer.", "wet voice", "Provisional", "Test 1: Saliva", "(2 or fewer refers)"),
        *("Test 3", "Asked for", "Plan: Rest\n", "<b>", "Silent aspiration", "No result is clearance"),
    )
    case.info = case.info.model_copy(update={"origin": "simulator"})
    assert "SIMULATED" in summary_text(case.exam())


def test_a_score_goes_before_a_verdict_and_a_corrected_consistency_before_the_marked_one(run, tmp_path):
    case = sips().with_lab_model().plus(label(32, 33, pas=8, rater="R1", consistency="mildly thick"))
    (page,) = report_of(run, case.save(tmp_path / "a.swallow"))
    assert "32.00 to 33.00 s: PAS 8 by R1; the model missed this" in page
    assert "3 x thin (IDDSI 0), 5 mL, neutral; mildly thick," in page
    assert " safe by" not in page


@pytest.mark.parametrize(("text", "is_printed"), [("مريم Ζωή", True), ("a\U000f1234", False)])
def test_a_letter_that_no_font_has_is_warned_of_on_the_page_and_in_the_terminal(run, tmp_path, text, is_printed):
    path = saliva(3).save(tmp_path / "a.swallow", examiner=text)
    said = run("report", path, tmp_path / "a.pdf").err
    assert ["has no font" in told for told in (said, pdf_text(tmp_path / "a.pdf")[0])] == [not is_printed] * 2


def test_hindi_is_not_left_to_the_font_that_comes_with_typst_and_misshapes_it(monkeypatch):
    monkeypatch.setattr("app.reports.pages._fonts", lambda: typst.Fonts(include_system_fonts=False))
    assert "devanagari" in Pages({"text": "क्षितिज"}).warnings[0]


def test_a_trace_peaks_at_a_vibration_and_breaks_at_a_gap(tmp_path):
    samples = np.random.default_rng(0).normal(1, 0.001, (at(10), 2))
    samples[at(2) : at(2.3)] += np.random.default_rng(1).normal(0, 0.1, (300, 2))
    case = Case(places=[])
    items = [Block(0, samples), Gap(at(10), at(12), "lost"), Block(at(12), samples[at(2.5) :] * 1.0)]
    write_session(tmp_path / "a.swallow", case.info, items)
    with Session(tmp_path / "a.swallow") as session:
        ((strip,), _) = trace_strips(session, examine_recording(session, analyze(session, load_model())))
    line = ElementTree.fromstring(strip["svg"])[-1].get("d")
    points = np.array(re.findall(r"[ML](\d+) (\d+)", line), float)
    assert points[points[:, 1].argmin(), 0] / points[-1, 0] == pytest.approx(2.15 / 19.5, abs=0.015)
    assert line.count("M") == 2


def test_a_full_disk_is_a_clear_error_and_leaves_no_file(run, tmp_path, monkeypatch):
    def fill(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = saliva(3).save(tmp_path / "a.swallow")
    monkeypatch.setattr(Path, "write_bytes", fill)
    assert "Free some space" in run("report", path, tmp_path / "a.pdf").err
    assert not [*tmp_path.glob("*.pdf"), *tmp_path.glob("*.part")]


@pytest.mark.slow
def test_the_report_gives_the_first_result_too_and_no_coughs_that_were_not_looked_for(run, tmp_path):
    path = sips().plus(event("cough", 15)).save(tmp_path / "a.swallow")
    assert "Cough (detected) at 15.0 s." in " ".join(report_of(run, path))
    run("analyze", path, "--save", "--detector", "cmeans")
    text = " ".join(report_of(run, path))
    assert in_order(text, "Inconclusive", "without edits: Refer", "cannot rule out a cough", "Analysed again")
    assert "None detected" not in text
    assert "--" not in text


@pytest.mark.slow
def test_a_long_report_runs_on_with_the_notice_and_watermark_on_every_page(run, tmp_path):
    case = Case("research-tasks", [swallow(12 + 10 * k) for k in range(15)], pace_s=10)
    case.info = case.info.model_copy(update={"origin": "simulator"})
    comments = "word " * 2000 + "q" * 400 + " Omega"
    pages = report_of(run, case.save(tmp_path / "a.swallow", participant="P9", comments=comments))
    assert len(pages) > 2
    assert all("trained on simulated swallows" in page and "Participant: P9" in page for page in pages)
    assert in_order(" ".join(pages), "word word", "Signature", "Omega", "Traces")
    assert "q" * 400 in re.sub(r"[^q\d]", "", pages[1])
    raw = subprocess.run(["pdftotext", "-raw", tmp_path / "a.pdf", "-"], capture_output=True, check=True).stdout
    assert all(b"".join(page.split()).endswith(b"SIMULATED") for page in raw.split(b"\f")[:-1])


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


def test_an_imported_files_report_has_no_flag_and_no_verdict(run, simulated_file, tmp_path):
    with Session(simulated_file) as session:
        np.save(tmp_path / "a.npy", session.array()[:150_000])
    (page,) = report_of(run, tmp_path / "a.npy", "--rate", 10_000)
    assert in_order(page, "in the recording", "name no roles", "Traces", " to ")
    assert not any(word in page for word in ("--", "safe", "undetermined", "model"))


def test_no_flag_comes_with_a_warning_that_verdicts_were_set_aside():
    guess = Decision(Subject.UNIT(name="x"), "g", "its numbers", is_guess=True)
    exam = sips().with_lab_model().exam(facts={"reading": {"decisions": [guess.stored()]}})
    assert "--units" in exam.warnings[0]
    assert "with the Units field" in summary_text(exam)
