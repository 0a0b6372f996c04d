"""Import, the window, benchmark, both trainings and Python read a label table in one way."""

import numpy as np
import pympi
import pytest
import soundfile

import swallowscope as ss
from app.exam.ratings import recounted
from app.exchange.converting import import_recording
from app.exchange.decisions import Question
from app.exchange.labels.label_tables import attach_labels
from app.exchange.labels.options import LabelOptions
from app.exchange.mapping import mapping_of
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.research.detectors.detector_examples import example_of
from app.research.detectors.labelled_recordings import labelled_recordings
from app.session.annotations import Swallow
from app.session.labels import Label
from app.session.reader import Session
from tests.support.exams import scored_label

RATE_HZ = 100
READING = ReadOptions(channels="ap", units="g")


@pytest.fixture
def signal_file(tmp_path):
    soundfile.write(tmp_path / "rec.wav", np.random.default_rng(0).normal(0, 0.01, 100 * RATE_HZ), RATE_HZ, "FLOAT")
    return tmp_path / "rec.wav"


@pytest.fixture
def for_training(signal_file):
    """Gives the recording as train-detector opens it, with this table, and its other events as `events`."""

    def for_training(table, **options):
        if isinstance(table, str):
            signal_file.with_name("labels.csv").write_text(table, encoding="utf-8")
            table = None
        (opener,) = labelled_recordings([signal_file], table, READING, LabelOptions(**options), with_other_events=True)
        with opener() as recording:
            recording.events = [(m.at / RATE_HZ, m.details["offset"] / RATE_HZ, m.text) for m in recording.marks]
            return recording

    return for_training


def spans_s(labels):
    return [(label.onset / RATE_HZ, label.offset / RATE_HZ) for label in labels]


COUGH_AT_90_S = {
    "Excel's hours": "onset,offset,type\n00:02:00,00:03:00,swallow\n01:30:00,01:31:00,cough\n00:08:00,00:09:00,swallow",
    "Excel's hours, and one time in full": "onset,offset,type\n00:02:00,00:03:00,swallow\n00:01:30,00:01:31,cough\n"
    "00:08:00,00:09:00,swallow",
    "whole numbers among decimals": "onset,offset,type\n2.0,3.0,swallow\n90,91,cough\n8.0,9.0,swallow",
    "columns of its own": "type,onset_s,offset_s,swallow_onset_s,swallow_offset_s\nswallow,1,5,2,3\ncough,90,91,,\n"
    "swallow,6,12,8,9",
    "a total": "type,onset_s,offset_s\nswallow,2,3\ncough,90,91\nswallow,8,9\nMean,33.3,34.3",
    "Praat's filled intervals": "tmin,tier,text,tmax\n0,ev,?,2\n2,ev,swallow,3\n8,ev,swallow,9\n90,ev,cough,91",
}


@pytest.mark.parametrize("form", COUGH_AT_90_S)
def test_a_cough_is_timed_as_the_swallows_of_its_table_are(for_training, form):
    recording = for_training(COUGH_AT_90_S[form], unit="seconds" if "Excel" in form else None)
    assert spans_s(recording.labels) == [(2, 3), (8, 9)]
    assert [(onset_s, offset_s, text.split()[-1]) for onset_s, offset_s, text in recording.events] == [
        (90, 91, "cough")
    ]


def test_a_recording_of_one_cough_takes_the_form_of_its_times_from_the_whole_table(for_training):
    table = "file,onset,offset,type\nother,00:02:00,00:03:00,swallow\nrec,01:30:00,01:31:00,cough"
    assert for_training(table, unit="seconds").events == [(90, 91, "cough")]


def test_a_cough_is_moved_by_elans_offset_as_the_swallows_are(for_training, tmp_path):
    document = pympi.Eaf()
    document.add_linked_file("file:///rec.wav", mimetype="audio/x-wav", time_origin=10_000)
    document.add_annotation("default", 2000, 3000, "swallow")
    document.add_annotation("default", 80_000, 81_000, "cough")
    document.to_file(str(tmp_path / "a.eaf"))
    recording = for_training(tmp_path / "a.eaf")
    assert (spans_s(recording.labels), recording.events) == ([(12, 13)], [(90, 91, "default cough")])


def test_a_cough_under_another_participants_heading_is_not_this_ones(signal_file):
    table = signal_file.with_name("labels.csv")
    table.write_text("onset_s,offset_s,type\nP01,,\n2,3,swallow\n90,91,cough\nP02,,\n50,51,cough\n")
    options = LabelOptions(rows="lines=2-4")
    (opener,) = labelled_recordings([signal_file], table, READING, options, "P01", with_other_events=True)
    with opener() as recording:
        assert [mark.at / RATE_HZ for mark in recording.marks] == [90]


def test_a_detectors_training_is_warned_of_just_the_rows_that_nothing_uses(for_training):
    rows = [
        "rec,2,3,swallow,",
        "rec,4,5,cough,",
        "other,6,7,swallow,",
        "rec,8,9,,yes",
        "rec,,,nod,",
        "rec,150,151,nod,",
    ]
    recording = for_training("\n".join(["file,onset_s,offset_s,type,exclude", *rows]))
    assert recording.events == [(4, 5, "cough")]
    assert [warning for warning in recording.warnings if "line" in warning] == [
        "Left out 1 row whose kind is not a swallow: 'line 5, by exclude'.",
        "No time within the recording is given for 2 other events: line 6, 7.",
    ]
    assert not [text for text in for_training("onset_s,offset_s,type\n4,5,cough").warnings if "swallow" in text]


def test_no_warning_is_kept_from_a_detectors_training_for_its_words(signal_file):
    with open_recording(signal_file, READING) as recording:
        recording.warnings = ["The column 'rows of other files' is left out."]
        assert example_of(recording).warnings == recording.warnings


def test_a_row_that_is_no_swallow_need_not_have_readable_times(signal_file, tmp_path):
    (tmp_path / "labels.csv").write_text("onset_s,offset_s,type\n2,3,swallow\nabout 40,41,cough\n")
    with open_recording(signal_file, READING) as recording:
        attach_labels(recording, tmp_path / "labels.csv", LabelOptions())
    assert (spans_s(recording.labels), [mark.kind for mark in recording.marks]) == ([(2, 3)], ["cough"])


def test_a_session_keeps_the_rows_of_other_files_as_a_decision_and_warns_of_them_once(run, signal_file, tmp_path):
    (tmp_path / "labels.csv").write_text("file,onset_s,offset_s\nrec,2,3\nother,6,7\n")
    imported = run("import", signal_file, tmp_path / "a.swallow", "--labels", tmp_path / "labels.csv")
    assert "Left out 1 row of other files" in imported.err
    described = run("info", tmp_path / "a.swallow")
    assert "other files" not in described.err
    assert "Rows of other files: 1 left out" in described.out


def test_every_way_in_says_that_a_label_brings_back_a_deleted_swallow(run, signal_file, tmp_path):
    with open_recording(signal_file, READING) as recording:
        recording.rejections = [Label(onset=200, offset=300, is_swallow=False)]
        import_recording(recording, session := tmp_path / "a.swallow")
    (table := tmp_path / "new.csv").write_text("onset_s,offset_s\n2,3\n")
    assert "was deleted in review" in run("import", session, tmp_path / "b.swallow", "--labels", table).err
    assert any("was deleted in review" in warning for warning in ss.read(session, labels=table).warnings)


def imported(recording, *rows, head="rater,onset_s,offset_s,pas"):
    (table := recording.path.with_name("scores.csv")).write_text("\n".join([head, *rows]))
    attach_labels(recording, table, LabelOptions())
    return recording.labels


@pytest.mark.parametrize("is_one_table", [True, False])
@pytest.mark.parametrize(
    ("rows", "span_s", "pas"),
    [
        (["A,8,9,2", "B,8.2,9.4,6"], (8.1, 9.2), 6),
        (["A,8,9,", "B,8.2,9.4,"], (8.1, 9.2), None),
        (["A,8,9,2", "B,8,9,3", "C,8.3,9.3,1"], (8.1, 9.1), 3),
        (["A,8,9,2", "B,8.2,9.4,", "C,8.4,9.5,1"], (8.2, 9.3), 2),
        (["A,8,9,2", "B,8.2,9.4,6", "consensus,8.3,9.1,3"], (8.3, 9.1), 3),
        (["A,8,9,2", "B,8.2,9.4,6", "consensus,8.3,9.1,"], (8.3, 9.1), 6),
        (["B,8.2,9.4,6", "consensus,8.3,9.1,3", "A,8,9,2"], (8.3, 9.1), 3),
    ],
)
def test_a_table_merges_raters_edges_as_review_does(signal_file, rows, span_s, pas, is_one_table):
    with open_recording(signal_file, READING) as recording:
        for table in [rows] if is_one_table else [[row] for row in rows]:
            (label,) = imported(recording, *table)
    assert (spans_s([label]), label.pas) == ([span_s], pas)
    assert recounted(label) == label


def test_a_column_of_agreed_scores_agrees_no_edges(signal_file):
    with open_recording(signal_file, READING) as recording:
        (label,) = imported(recording, "A,8,9,3", "B,8.2,9.4,3", head="rater,onset_s,offset_s,pas_final")
    assert (spans_s([label]), label.scored_by, recounted(label)) == ([(8.1, 9.2)], "consensus", label)


def test_agreed_edges_without_a_score_leave_the_agreed_score(signal_file):
    with open_recording(signal_file, READING) as recording:
        imported(recording, "A,8,9,2", "consensus,8.1,9,3")
        (label,) = imported(recording, "consensus,8.3,9.1,")
    assert (spans_s([label]), label.pas) == ([(8.3, 9.1)], 3)


def test_a_raters_second_table_corrects_their_own_edges_only(signal_file):
    with open_recording(signal_file, READING) as recording:
        imported(recording, "A,8,9,2")
        assert spans_s(imported(recording, "A,8.1,9.1,2")) == [(8.1, 9.1)]
        imported(recording, "B,8.2,9.4,6")
        assert spans_s(imported(recording, "A,8.4,9.2,")) == [(8.3, 9.3)]


def test_a_rater_who_only_scored_a_detection_has_no_say_in_its_edges(run, session_file):
    assert run("analyze", session_file, "--save").status == 0
    with Session(session_file) as session:
        found = next(result for result in session.analysis().results if isinstance(result, Swallow))
        session.labels = [scored_label(onset=found.onset, offset=found.offset, pas=2, rater="A")]
        row = f"B,{found.onset + 500},{found.offset + 500},6"
        (label,) = imported(session, row, head="rater,onset_sample,offset_sample,pas")
    assert (label.onset, label.rating_by("A").placed("onset")) == (found.onset + 500, None)


def test_a_mapping_keeps_no_choice_that_is_one_persons(signal_file):
    with open_recording(signal_file, READING) as recording:
        rows = [
            mapping_of(recording, LabelOptions(rows=each)).labels.rows for each in ("lines=2-4", "subject=1", "visit=2")
        ]
        sheets = [mapping_of(recording, LabelOptions(sheet=each)).labels.sheet for each in ("P01 thin", "rec", "Thin")]
    assert (rows, sheets) == ([None, None, "visit=2"], [None, None, "Thin"])


@pytest.mark.parametrize("table", ["onset_s,offset_s\n2,3", "onset,offset\n2.5,3.5"])
def test_a_mappings_unit_does_not_overrule_a_table_that_differs(signal_file, for_training, table):
    with open_recording(signal_file, READING) as recording:
        saved = mapping_of(recording, LabelOptions(unit="frames", fps=30))
    assert "saved" not in saved.model_dump_json()
    with pytest.raises(Question, match="as the mapping has it"):
        for_training(table, **vars(saved.label_options(LabelOptions())))
    assert spans_s(for_training("onset,offset\n60,90", **vars(saved.label_options(LabelOptions()))).labels) == [(2, 3)]
    assert for_training(table, **vars(saved.label_options(LabelOptions(unit="seconds")))).labels


@pytest.mark.parametrize("title", ["Scored at 60 fps", "Frame rate:,60", "FPS = 60", "60 frames per second"])
def test_a_mappings_frame_rate_does_not_overrule_a_tables_title(signal_file, for_training, title):
    with open_recording(signal_file, READING) as recording:
        saved = mapping_of(recording, LabelOptions(fps=30))
    table = f"{title}\nonset_frame,offset_frame\n120,180"
    with pytest.raises(Question, match=r"--fps: 60 .*; 30"):
        for_training(table, **vars(saved.label_options(LabelOptions())))
    assert spans_s(for_training(table, **vars(saved.label_options(LabelOptions(fps=60)))).labels) == [(2, 3)]
    assert spans_s(for_training(table).labels) == [(2, 3)]


def test_a_drop_frame_time_code_skips_two_numbers_at_the_minute(for_training):
    labels = for_training("onset,offset\n00:00:59;29,00:01:00;02", fps=29.97).labels
    assert spans_s(labels) == [(round(1799 / 29.97, 2), round(1800 / 29.97, 2))]


def test_one_persons_lines_are_not_given_to_a_recording_named_for_another(signal_file):
    table = signal_file.with_name("labels.csv")
    table.write_text("onset_s,offset_s\nP01,\n2,3\nP02,\n5,6\n")
    other = signal_file.rename(signal_file.with_name("P02.wav"))
    (opener,) = labelled_recordings([other], table, READING, LabelOptions(rows="lines=2-3"))
    with pytest.raises(Question, match="those of 'P01'"):
        opener()
