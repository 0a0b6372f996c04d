"""A result through the command line, and through whatever can happen to a session's file."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile

from app.exam.exam import examine_recording
from app.exam.review import Review
from app.model_files import load_model
from app.problems import Fault
from app.reports.phrases import result_lines
from app.screening.analysis import current_findings, stored_findings
from app.screening.pipeline.findings import Findings
from app.screening.quality.survey import Survey
from app.session.annotations import BolusNote, Clip
from app.session.labels import Label, Rating
from app.session.reader import Session
from app.session.recording import RecordingError
from app.session.writer import AnalysisStart, SessionWriter
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import SCENES, Prompt
from hardware.stream import Block, Gap
from tests.support.damage import sql
from tests.support.exams import Case, at, event, label, mark, own_protocol, sips, swallow

FROZEN = Path(__file__).parents[2] / "frozen"


def exam_of(path):
    with Session(path) as session:
        return examine_recording(session, current_findings(session, load_model()))


def with_copies(run, path):
    """The session, a de-identified copy and an imported one."""
    copies = [path.with_name(name) for name in ("anonymous.swallow", "imported.swallow")]
    assert run("export", path, copies[0], "--deidentify", "--with-voice").status == 0
    assert run("import", path, copies[1]).status == 0
    return [path, *copies]


@pytest.fixture(scope="module")
def drinking():
    """A healthy person who starts on 150 mL at 4 s, and the simulator's truth."""
    simulator = Simulator(seed=0, scene=SCENES["healthy"], speed=None)
    info = simulator.open()
    simulator.prompt(Prompt("keep still"))
    blocks = list(simulator.blocks(4))
    simulator.prompt(Prompt("drink", 150))
    blocks += simulator.blocks(32)
    return np.concatenate([info.scale(block.samples) for block in blocks]), simulator.truth


def as_wav(path, samples):
    soundfile.write(path, samples, 10_000, "FLOAT")
    return path


def test_timed_water_gives_a_real_signal_a_result_with_the_bundled_model(run, drinking, tmp_path):
    samples, truth = drinking
    arguments = ("analyze", as_wav(tmp_path / "a.wav", samples), "--protocol", "timed-water", "--starts", "4")
    unasked = run(*arguments)
    assert ("Inconclusive" in unasked.out, "Give --left-ml ML" in unasked.err) == (True, True)
    arguments += ("--left-ml", "0")
    answer = run(*arguments, "--json")
    result = answer.json["result"]
    assert (result["outcome"], result["confirmed"], result["classifier_used"]) == ("no_sign", False, False)
    assert result["measures"]["swallows"] == pytest.approx(len(truth), abs=1)
    assert result["measures"]["seconds"] == pytest.approx(truth[-1].offset / 10_000 - 4, abs=0.5)
    assert result["measures"]["ml_per_s"] == 150 / result["measures"]["seconds"]
    assert "failed small sips" in answer.err
    assert len(run(*arguments).out.partition("No sign found")[2].splitlines()) <= 5
    text = run(*arguments, "--details").out
    for said in (
        "No sign found. Provisional",
        "under 10 refers",
        "Nathadwarawala",
        "own observation",
        "no say",
        "Silent aspiration",
    ):
        assert said in text
    assert run("analyze", tmp_path / "a.wav", "--json").json["result"] is None
    assert run("analyze", tmp_path / "a.wav", "--json", "--protocol", "free").json["result"] is None


@pytest.mark.slow
@pytest.mark.parametrize(("protocol", "start_s", "stop_s"), [("timed-water", 6, 9.5), ("saliva-count", 3, 36)])
def test_a_flat_sensor_neither_passes_nor_refers(run, drinking, tmp_path, protocol, start_s, stop_s):
    samples = drinking[0].copy()
    samples[at(start_s) * 10 : at(stop_s) * 10] = samples[at(start_s) * 10]
    arguments = ("analyze", as_wav(tmp_path / "a.wav", samples), "--protocol", protocol, "--starts", "4", "--json")
    result = run(*arguments).json["result"]
    assert result["outcome"] == "inconclusive"
    assert f"not screened whole, from {max(4, start_s):.1f} s: A-P is flat" in " ".join(result["reasons"])


def test_blind_spots_do_not_depend_on_the_blocks_and_a_sensor_on_the_table_is_one():
    simulator = Simulator(seed=0, scene=SCENES["sensor-alone"], speed=None)
    info = simulator.open()
    samples = np.concatenate([block.samples for block in simulator.blocks(14)])
    samples[11_000:16_000, 1] = 7  # half a second
    samples[120_000:, 0] = np.arange(20_000) % 3

    def spots(size):
        survey = Survey(info)
        findings = Findings(10_000, load_model())
        findings.add(survey.push(Gap(0, 100, "late")))
        for start in range(100, len(samples), size):
            findings.add(survey.push(Block(start, samples[start : start + size])))
        return [(spot.cause, spot.start, spot.stop) for spot in findings.blind_spots]

    assert spots(777) == spots(40_000)
    assert spots(777)[0] == ("S-I is flat", 11_000, 16_000)
    assert [cause for cause, *_ in spots(777)[1:]] == ["S-I may be detached", Fault.NOT_WORN(), "A-P may be detached"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--protocol sip-screen", "needs --starts"),
        ("--starts 1,2", "Name one with --protocol"),
        ("--protocol sip-screen --starts 1;2", "not '1;2'"),
        ("--protocol sip-screen --starts 1,,2", "not '1,,2'"),
        ("--protocol sip-screen --starts 5,2", "must increase"),
        ("--protocol sip-screen --starts 1,inf", "outside the recording"),
        ("--protocol saliva-count --starts 1,2", "has 1 step"),
        ("--protocol sips --starts 1", "no protocol 'sips'"),
        ("--protocol sip-screen --starts 1 --save", "steps of its own"),
    ],
)
def test_bad_steps_are_refused_by_cause(run, tmp_path, options, cause):
    result = run("analyze", sips().save(tmp_path / "a.swallow"), *options.split())
    assert (result.refuses(cause), result.out) == (True, "")


def test_steps_can_be_saved_with_a_session_that_has_none(run, drinking, tmp_path):
    path = tmp_path / "a.swallow"
    run("import", as_wav(tmp_path / "a.wav", drinking[0]), path)
    assert run("info", path, "--json").json["result"] is None
    given = run("analyze", path, "--protocol", "timed-water", "--starts", 4, "--save", "--json").json["result"]
    assert run("info", path, "--json").json["result"] == given
    assert (given["first"]["outcome"], given["first"]["recomputed"], given["changes"]) == (given["outcome"], False, [])


@pytest.mark.slow
def test_saving_a_new_analysis_keeps_the_bedside_result(run, tmp_path):
    path = sips().plus(event("cough", 15)).save(tmp_path / "a.swallow")
    assert run("analyze", path, "--save", "--detector", "cmeans").status == 0
    for copy in with_copies(run, path):
        result = run("info", copy, "--json").json["result"]
        assert (result["outcome"], result["first"]["outcome"]) == ("inconclusive", "refer")
        assert [change["what"].endswith("cmeans") for change in result["changes"]] == [True]
    assert "without edits: Refer" in run("info", path).out


def test_no_analysis_is_saved_into_a_recording_and_live_results_stay_with_theirs(run, tmp_path):
    case = sips()
    writer = SessionWriter.create(tmp_path / "a.swallow", case.info, [AnalysisStart(case.model, "stream")])
    writer.append([Block(0, np.zeros((3000, 2)))])
    assert run("analyze", writer.path, "--save").refuses("still being recorded")
    with Session(writer.path) as early:
        with pytest.raises(RecordingError, match="still being recorded"):
            early.add([AnalysisStart(case.model, "cmeans")])
        writer.append([AnalysisStart(case.model, "cmeans"), Block(3000, np.zeros((3000, 2))), swallow(2, "unsafe")])
        writer.close()
        with pytest.raises(RecordingError, match="Open it again"):
            early.add([AnalysisStart(case.model, "cmeans")])
        assert early.analysis(1).results == [swallow(2, "unsafe")]
    assert run("analyze", writer.path, "--save").status == 0


@pytest.mark.slow
def test_a_crashs_tail_is_not_trusted_in_any_copy_until_it_is_analysed_again(run, tmp_path):
    assert exam_of(sips().save(tmp_path / "whole.swallow")).result.outcome == "no_sign"
    for copy in with_copies(run, sips().save(tmp_path / "a.swallow", closed=False)):
        # The last stored result was decided at 73.8 s, and what began up to 12.5 s before may not have been.
        assert exam_of(copy).result.reasons == tuple(
            f"Bolus {number}: it was not screened whole, from {at_s} s: the recording was interrupted."
            for number, at_s in ((3, 61.3), (4, 70.0))
        )
    assert run("analyze", copy, "--save").status == 0
    assert "unanalysed" not in [seen.kind for seen in exam_of(copy).findings.others]


@pytest.mark.slow
@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE results SET body = '{' WHERE id = 3",
        "UPDATE results SET kind = 'other' WHERE id = 3",
        "UPDATE results SET analysis = 'x' WHERE id = 5",
        "UPDATE results SET analysis = 99 WHERE id = 5",
        "UPDATE results SET analysis = 0 WHERE id = 3",
        "DELETE FROM results WHERE id = 3",
        "DELETE FROM results WHERE id = 5",
        "DELETE FROM marks WHERE id = 6",
        "UPDATE analyses SET model = '{'",
        "DELETE FROM analyses",
        "UPDATE marks SET body = '' WHERE id = 2",
        "DELETE FROM marks WHERE id = 2",
        "INSERT INTO edits VALUES (NULL, NULL, 'label', 'a', '{\"pas\": 8', '', 0)",
        "INSERT INTO edits VALUES (NULL, NULL, 'lbael', 'a', '{}', '', 0)",
    ],
)
def test_one_unreadable_row_is_doubt_in_every_copy(run, tmp_path, damage):
    path = sips().plus(event("noise", 20), mark("note", 20)).save(tmp_path / "a.swallow")
    sql(path, damage)
    for copy in with_copies(run, path):
        result = exam_of(copy).result
        assert (result.outcome, "damaged" in " ".join(result.reasons)) == ("inconclusive", True)


def test_a_lost_last_edit_is_doubt_even_after_further_edits(tmp_path):
    path = sips().plus(label(12, 13, pas=8)).save(tmp_path / "a.swallow")
    sql(path, "DELETE FROM edits WHERE subject = 'label'")
    with Session(path) as session:
        assert session.damaged == ["edits"]
        session.add([label(32, 33, pas=1)])
    assert exam_of(path).result.reasons == ("Some of the session's edits are damaged, and may have held a sign.",)


def test_a_new_analysis_is_not_blamed_for_the_lost_end_of_the_one_before(tmp_path):
    case = sips()
    path = case.save(tmp_path / "a.swallow")
    sql(path, "DELETE FROM results WHERE id > 2")
    with Session(path) as session:
        session.add([AnalysisStart(case.model, "stream"), *case.events])
        assert session.analysis(2).results == case.events
        assert session.analysis(1).results[-1].reason == "a result is damaged"


def test_damage_to_an_older_analysis_leaves_a_newer_one_whole_and_is_still_a_doubt(tmp_path):
    case = sips()
    with Session(case.save(tmp_path / "a.swallow")) as session:
        session.add([AnalysisStart(case.model, "stream"), *case.events])
    sql(session.path, "UPDATE results SET body = '' WHERE id = 2")
    exam = exam_of(session.path)
    assert (exam.result.codes, exam.findings.swallows, exam.findings.others) == (["notes_damaged"], case.events, [])


@pytest.mark.slow
def test_a_deidentified_copy_gives_the_same_result_and_names_nobody(run, tmp_path):
    case = Case(swallows=[swallow(at_s) for at_s in (12, 72, 92, 112)], places=[0, 1, 1, 1, 2, 3])
    case.plus(mark("void", 45, "SECRET"), BolusNote(start=at(50), void_reason="SECRET"), event("cough", 15))
    ratings = [Rating(rater="SECRET A", pas=1), Rating(rater="SECRET B", pas=2)]
    case.plus(label(12, 13, ratings=ratings, consensus=Rating(rater="SECRET B", pas=1)))
    with Session(case.save(tmp_path / "a.swallow", examiner="SECRET", comments="SECRET")) as session:
        review = Review(session, current_findings(session, case.model))
        review.author = "SECRET"
        review.keep_first_result()
        review.dismiss(review.exam.evidence.signs[0])
        review.confirm("SECRET")
        review.store_analysis(review.exam.findings)
    original, anonymous, imported = map(exam_of, with_copies(run, session.path))
    assert (original.result.outcome, original.result.confirmed, original.first.result.outcome) == (
        "no_sign",
        True,
        "refer",
    )
    assert (anonymous.result, anonymous.first) == (imported.result, imported.first) == (original.result, original.first)
    assert imported.changes == original.changes
    assert [(r.rater, r.pas) for r in anonymous.swallows[0].label.ratings] == [("rater 01", 1), ("rater 02", 2)]
    assert not re.search(rb"SECRET|20\d\d-\d\d-\d\dT", (tmp_path / "anonymous.swallow").read_bytes())


def test_a_version_1_session_is_read_unchanged_and_its_score_is_that_raters(tmp_path):
    path = Path(shutil.copy(FROZEN / "session-1.swallow", tmp_path))
    video = '{"path": "x/a.mp4", "name": "a.mp4", "offset_s": 1.5, "deinterlace": true}'
    sql(path, f"INSERT INTO edits VALUES (NULL, NULL, 'fact', 'video', '{video}')")
    before = path.read_bytes()
    exam = exam_of(path)
    assert exam.swallows[0].label.ratings == (Rating(rater="R1", pas=4),)
    assert [(c.name, c.signal_s(0), c.deinterlace) for c in exam.record.entries if isinstance(c, Clip)] == [
        ("a.mp4", 1.5, True)
    ]
    assert (exam.result.outcome, exam.first.result.outcome, exam.changes[-1].who) == ("refer", "inconclusive", "R1")
    assert path.read_bytes() == before
    rows = sql(path, "SELECT * FROM edits")
    with Session(path) as session:
        review = Review(session, stored_findings(session))
        review.author = "R2"
        review.score(review.exam.swallows[0], 2)
    assert [rating.pas for rating in exam_of(path).swallows[0].label.ratings] == [4, 2]
    assert sql(path, "PRAGMA user_version") == [(4,)]
    assert sql(path, "SELECT id, made_at, subject, key, body FROM edits")[:-1] == rows


def test_a_simulators_label_that_a_person_moved_in_version_1_is_theirs(session_file):
    with Session(session_file) as session:
        first, second = session.labels[:2]
        session.add([first.changed(offset=first.offset + 1), second.changed(consistency="thin")])
        assert [label.is_truth for label in session.labels[:2]] == [False, True]


def test_the_frozen_session_of_format_version_2_opens_whole(tmp_path):
    exam = exam_of(Path(shutil.copy(FROZEN / "session-2.swallow", tmp_path)))
    assert (exam.result.codes[0], exam.result.confirmed, exam.first.result.outcome) == (
        "cup_not_emptied",
        False,
        "refer",
    )
    assert "confirmed earlier by E1, as: No sign found" in result_lines(exam)[0]
    assert (exam.comments, exam.result.measures["ml_per_s"]) == ("Zoë", 35)
    assert [(b.void_reason, b.left_ml) for b in exam.evidence.boluses] == [("spilt", None), ("", 10)]
    assert [(seen.kind, seen.stands) for seen in exam.observations] == [("cough", False), ("wet_voice", False)]
    scored = exam.swallows[0].label
    assert ([(r.rater, r.pas, r.onset) for r in scored.ratings], scored.pas) == ([("R1", 1, 2950), ("R2", 3, None)], 2)
    assert [clip.signal_s(10) for clip in exam.record.entries if isinstance(clip, Clip)] == pytest.approx([11.01, 15])
    assert (exam.record.damaged, {change.who for change in exam.changes}) == ((), {"E1"})


def test_labels_imported_into_a_session_take_the_place_of_its_own(run, tmp_path):
    path = sips().plus(label(12, 13, pas=8), label(32, 33, pas=4, rater="R1")).save(tmp_path / "a.swallow")
    (tmp_path / "new.csv").write_text("onset_s,offset_s,pas\n12.1,13.1,1\n")
    assert run("import", path, tmp_path / "b.swallow", "--labels", tmp_path / "new.csv").status == 0
    with Session(tmp_path / "b.swallow") as session:
        assert [(label.onset, label.pas) for label in session.labels] == [(12_100, 1), (32_000, 4)]
        assert 8 in [edit.value.pas for edit in session.history() if isinstance(edit.value, Label)]


@pytest.mark.parametrize(
    ("row", "ratings", "counting"),
    [
        ("R1,1", {"R1": 1, "R2": 2}, 2),
        ("R3,8", {"R1": 7, "R2": 2, "R3": 8}, 3),
        (",1", {"": 1}, 1),
        ("R4,", {"R1": 7, "R2": 2, "R4": None}, 3),  # their edges are kept
        ("consensus,3", {"R1": 7, "R2": 2}, 3),  # our own export, read back
    ],
)
def test_an_imported_score_corrects_its_own_raters_and_leaves_the_others(run, tmp_path, row, ratings, counting):
    own = [Rating(rater="R1", pas=7), Rating(rater="R2", pas=2)]
    case = short_case().plus(label(12, 13, ratings=own, consensus=Rating(rater="chair", pas=3)))
    (tmp_path / "new.csv").write_text(f"onset_s,offset_s,rater,pas\n12.1,13.1,{row}\n")
    run("import", case.save(tmp_path / "a.swallow"), tmp_path / "b.swallow", "--labels", tmp_path / "new.csv")
    with Session(tmp_path / "b.swallow") as session:
        (after,) = session.labels
    assert ({rating.rater: rating.pas for rating in after.ratings}, after.pas) == (ratings, counting)


@pytest.mark.parametrize(
    ("rows", "counting", "onset"),
    [
        ("12.0,13,R1,8 12.2,13,Consensus,2", 2, 12_200),
        ("12.0,13,consensus,5 12.2,13,R1,8", 5, 12_000),
        ("12.0,13,consensus, 12.2,13,R1,8", 8, 12_000),
        ("12.0,13,no_consensus,1 12.2,13,R1,8", 8, 12_100),
    ],
)
def test_a_row_whose_rater_is_the_consensus_prevails_over_a_worse_one(run, tmp_path, rows, counting, onset):
    (tmp_path / "new.csv").write_text("\n".join(["onset_s,offset_s,rater,pas", *rows.split()]))
    path = short_case().save(tmp_path / "a.swallow")
    answer = run("import", path, tmp_path / "b.swallow", "--labels", tmp_path / "new.csv")
    with Session(tmp_path / "b.swallow") as session:
        (after,) = session.labels
    assert (after.pas, after.onset, after.rating_by("R1").pas) == (counting, onset, 8)
    assert ("The consensus counts" in answer.err) == (counting != 8)


def short_case():
    return Case(own_protocol([{"iddsi": 0}]), [swallow(12)], pace_s=4)
