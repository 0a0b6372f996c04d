"""The habits of people who keep label tables by hand. Most describe 2 to 3 s with PAS 1, and 8 to 9 s with PAS 6."""

import datetime

import pympi
import pytest
from openpyxl.styles import Font
from praatio import textgrid

from app.exchange.decisions import Question
from app.session.recording import RecordingError
from tests.app.exchange.test_label_tables import HEAD, SCORED, TIMES, label, workbook

__all__ = ["label"]

TABLES = {
    "a total": "n,onset_s,offset_s,pas\n1,2,3,1\n2,8,9,6\nTotal,10,12,7\n",
    "statistics under the codes": "subject,onset_s,offset_s,pas\nP01,2,3,1\nP01,8,9,6\nMean,5,6,3.5\nSD,4.2,4.2,3.5\n",
    "a rater called Max": "rater,onset_s,offset_s,pas\nSD,2,3,1\nMax,8,9,6\n",
    "a sum of scores": "onset_s,offset_s,PAS_A,PAS_B,PAS_sum\n2,3,1,1,2\n8,9,6,2,8\n",
    "a rater's confidence": "onset_s,offset_s,pas_r1,pas_r1_conf\n2,3,1,4\n8,9,6,5\n",
    "P-A score": "onset_s,offset_s,P-A score\n2,3,1\n8,9,6\n",
    "BORIS' modifiers": "Behavior,Modifiers,Start (s),Stop (s)\nswallow,PAS 1,2,3\nswallow,PAS 6,8,9\n",
    "worded scores": "2.0\t3.0\tswallow PAS score 1\n8.0\t9.0\tswallow (PAS of 6)\n",
    "joined words": "2.0\t3.0\tswallow_PAS_1\n8.0\t9.0\tswallowPAS6\n",
    "two scores in a text": "2.0\t3.0\tswallow PAS 1\n8.0\t9.0\tswallow PAS 2 (AB) PAS 6 (CD)\n",
    "a cough with it": "2.0\t3.0\tPAS 1 no cough\n4.0\t5.0\tcough with water\n8.0\t9.0\t10 ml thin PAS-6 with cough\n",
    "an aspiration": "onset_s,offset_s,pas,event\n2,3,1,swallow\n8,9,6,aspiration with cough\n",
    "German kinds": "Start;Ende;Ereignis;PAS\n2,0;3,0;Schluck;1\n4,0;5,0;Husten;\n8,0;9,0;Schluck;6\n",
    "French kinds": "Début;Fin;Quoi;PAS\n2,0;3,0;déglutition;1\n4,0;5,0;toux;\n8,0;9,0;déglutition;6\n",
    "deleted": "onset_s,offset_s,pas,deleted\n2,3,1,FALSCH\n4,5,8,WAHR\n8,9,6,FALSCH\n",
    "a status": "onset_s,offset_s,pas,status\n2,3,1,ok\n4,5,8,Excluded\n8,9,6,ok\n",
    "a unit in the title": "All times in ms,,\nonset,offset,pas\n2000,3000,1\n8000,9000,6\n",
    "a column of units": "start,end,pas,unit\n2000,3000,1,ms\n8000,9000,6,ms\n",
    "a rate in the name": "Start (10 kHz samples),End (10 kHz samples),pas\n20000,30000,1\n80000,90000,6\n",
    "a ditto": 'subject,onset_s,offset_s,pas\nP02,4,5,8\nP01,2,3,1\n"""",8,9,6\n',
    "a ditto for the kind": 'event,onset_s,offset_s,pas\ncough,4,5,\n"""",6,7,\nswallow,2,3,1\n"""",8,9,6\n',
    "one subheading": "onset_s,offset_s,pas\nP01,,\n2,3,1\n8,9,6\n",
    "a code written once": "subject,onset_s,offset_s,pas\nP01,2,3,1\n,8,9,6\n",
    "a space in the code": "subject,onset_s,offset_s,pas\nP01,2,3,1\nP02,4,5,8\nP 01,8,9,6\n",
    "no zero in the code": "subject,onset_s,offset_s,pas\nP1,2,3,1\nP10,4,5,8\nP1,8,9,6\n",
    "raters who differ on the bolus": "rater,date,bolus,onset_s,offset_s,pas\nA,1.2.26,1,2,3,1\nA,1.2.26,2,8,9,6\n"
    "B,3.2.26,1,8,9,5\n",
    "ELAN's participants": "sw\tP01\t2000\t3000\t1000\tPAS 1\nsw\tP02\t4000\t5000\t1000\tPAS 8\n"
    "sw\tP01\t8000\t9000\t1000\tPAS 6\n",
}


@pytest.mark.parametrize("form", TABLES)
def test_a_hand_kept_table_gives_its_two_swallows(label, form):
    assert label(TABLES[form], "P01").found == SCORED


BLOCKS = {
    "subheadings": "onset_s,offset_s,pas\nP02,,\n4,5,8\nP01,,\n2,3,1\n8,9,6\n",
    "subheadings over numbers": "n,onset_s,offset_s,pas\nP01,,,\n1,2,3,1\n2,8,9,6\nP02,,,\n1,4,5,8\n",
    "a table each": "Subject P01\nonset_s,offset_s,pas\n2,3,1\n8,9,6\n\nSubject P02\nonset_s,offset_s,pas\n4,5,8\n",
    "a file written once": "file,onset_s,offset_s,pas\nother.wav,4,5,8\n,6,7,8\nrec.wav,2,3,1\n,8,9,6\n",
    "a row above any code": "subject,onset_s,offset_s,pas\n,4,5,8\nP01,2,3,1\n,8,9,6\n",
}


@pytest.mark.parametrize("form", BLOCKS)
def test_whose_rows_a_block_holds_is_a_question_that_one_of_its_choices_answers(label, form):
    with pytest.raises(Question) as asked:
        label(BLOCKS[form], "P01")
    (own,) = [each for each in asked.value.choices if each.meaning in ("P01", "rec.wav")] or asked.value.choices[:1]
    found = label(BLOCKS[form], "P01", rows=own.value)
    assert (found.found, f"outside {own.value}" in found.said) == (SCORED, True)


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("P01:", "P02:"),
        ("HC01", "DYS02"),
        ("101", "102"),
        ("1", "2"),
        (",101", ",102"),
        ("Patient A", "Patient B"),
        ("Visit 1", "Visit 2"),
        ("P01,,,,control", "P02"),
    ],
)
def test_rows_under_any_subheadings_are_never_pooled_unasked(label, own, other):
    table = f"bolus,onset_s,offset_s,pas,note\n{own}\n1,2,3,1\n2,8,9,6\n{other}\n1,4,5,8\n"
    with pytest.raises(Question, match="lines=2-4"):
        label(table, "P01")
    assert label(table, "P01", rows="lines=2-4").found == SCORED


def test_subheadings_of_one_persons_boluses_can_all_be_read(label):
    table = "onset_s,offset_s,pas\nThin\n2,3,1\nPuree\n8,9,6\n"
    with pytest.raises(Question, match=r"lines=2-5 \(all\)"):
        label(table)
    assert label(table, rows="lines=2-5").found == SCORED


def test_a_merged_cell_holds_for_each_of_its_rows(label, tmp_path):
    rows = [("P02", 4, 5, "AB", 8), ("P01", 2, 3, "AB", 1), (None, 8, 9, "AB", 2), (None, None, None, "CD", 6)]
    book = workbook({"a": [["subject", "onset_s", "offset_s", "rater", "pas"], *rows]})
    for span in ("A3:A5", "B4:B5", "C4:C5"):
        book["a"].merge_cells(span)
    book.save(tmp_path / "a.xlsx")
    assert label(tmp_path / "a.xlsx", "P01").found == SCORED


def test_sheets_that_share_swallows_are_raters_and_their_consensus_counts(label):
    book = {"AB": [HEAD, (2, 3, 4), (8, 9, 8)], "CD": [HEAD, (2.2, 3, 3)], "Final scores": [HEAD, *SCORED]}
    assert label(book, sheet=",".join(book)).found == SCORED


def test_no_answer_that_is_offered_joins_the_sheets_of_two_people(label):
    book = {"P01 thin": [HEAD, SCORED[0]], "P01 puree": [HEAD, SCORED[1]], "P02 thin": [HEAD, (4, 5, 8)]}
    with pytest.raises(Question) as asked:
        label(book, "P01")
    assert label(book, "P01", sheet=asked.value.choices[-1].value).found == SCORED
    assert "may be another person's: 'P02 thin'" in label(book, "P01", sheet="P02 thin").said
    with pytest.raises(Question, match="another for the recording"):
        label({"P01": [HEAD, *SCORED], "rec": [HEAD, (4, 5, 8)]}, "P01")


def test_the_block_of_another_person_is_refused(label):
    with pytest.raises(Question, match="P02"):
        label(BLOCKS["subheadings"], "P01", rows="lines=2-3")
    with pytest.raises(RecordingError, match="no row in lines=20-30"):
        label(BLOCKS["subheadings"], "P01", rows="lines=20-30")


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (TABLES["a total"], "1 row of statistics: line 4"),
        (TABLES["a sum of scores"], "Not read as PAS scores: 'PAS_sum'"),
        (TABLES["two scores in a text"], "Of several scores in one text"),
        (TABLES["no zero in the code"], "Taken for 'P01': 'P1'"),
        ("onset_s,offset_s,sync_offset_s\n2,3,4.2\n8,9,4.2\n", "without 'sync_offset_s'"),
        (TABLES["a status"], "line 3, by status"),
        ("onset_s,offset_s,notes\n2,3,\n8,9,last week PAS 6\n", "under 'notes': 'last week PAS 6'"),
        ("2.0\t3.0\tswallow\n8.0\t9.0\tswallow PAS 2-6\n", "under 'label': 'swallow PAS 2-6'"),
    ],
)
def test_what_is_not_read_is_named(label, table, said):
    assert said in label(table, "P01").said


@pytest.mark.parametrize("code", ["999", "-99", "CNT", "?", "not visible"])
def test_a_code_for_no_score_leaves_the_swallow_unscored(label, code):
    found = label(f"onset_s,offset_s,pas\n2,3,1\n8,9,{code}\n")
    assert found.found == [SCORED[0], TIMES[1]]
    assert f"{code!r} in line 3" in found.said


def test_points_for_a_start_and_an_end_are_one_label(label):
    points = {2: "sw start", 3: "sw end", 4: "cough on", 5: "cough off", 6: "sip", 8: "sw_onset", 9: "sw_offset"}
    assert label("".join(f"{at}.0\t{at}.0\t{text}\n" for at, text in points.items())).found == TIMES


def test_minutes_that_excel_took_for_hours_are_a_question(label):
    rows = [[datetime.time(0, int(start)), datetime.time(0, int(stop)), pas] for start, stop, pas in SCORED]
    book = {"a": [["onset", "offset", "pas"], *rows]}
    with pytest.raises(Question, match="if 00:02:00 means 00:02"):
        label(book)
    assert label(book, unit="seconds").found == SCORED


@pytest.mark.parametrize(
    ("table", "cure"),
    [
        ("onset,offset\n0:02.5,00:03:00\n", "in one form"),
        ("record_id,onset_s,offset_s,pas,onset_s_2,offset_s_2,pas_2\nP01,2,3,1,8,9,6\n", "Give each a row"),
        ("swallow1_onset_s,swallow1_offset_s,swallow2_onset_s,swallow2_offset_s\n2,3,8,9\n", "Give each a row"),
        ("onset_r1_s,offset_r1_s,onset_r2_s,offset_r2_s\n2,3,2.2,3.1\n", "--label-columns"),
        ("onset_s,duration\n2,1000\n8,1000\n", "duration_ms"),
        ("onset,offset\n0.0000231,0.0000347\n", "format Excel's cells as times"),
        ("onset_s,offset_s,PAS (0-7)\n2,3,1\n8,9,5\n", "Add 1"),
        ("onset,offset,unit\n2,3,s\n8000,9000,ms\n", "several units"),
        ("start (mm.ss),end (mm.ss)\n0.02,0.03\n", "with a colon"),
        ("start_min,start_sec,end_min,end_sec\n0,2,0,3\n0,8,0,9\n", "with a colon"),
        (",,PAS,\nonset_s,offset_s,AB,CD\n2,3,1,1\n8,9,2,6\n", "--label-columns: pas=AB; pas=CD"),
        ("date,onset_s,offset_s\n2026-01-02,2,3\n2026-06-02,4,5\n", "--label-rows: date=2026-01-02"),
        ("run,onset_s,offset_s\n1,2,3\n2,4,5\n", "--label-rows: run=1"),
        ("trial,onset_s,offset_s,pas\n1,2,3,1\n2,2.1,3.2,6\n", "--label-rows: trial=1; trial=2"),
        ("Name,onset_s,offset_s\nSmith,2,3\nSmith,8,9\nJones,4,5\n", "--label-rows: Name=Smith"),
    ],
)
def test_a_table_that_would_be_misread_is_refused_with_its_cure(label, table, cure):
    with pytest.raises(RecordingError, match=cure):
        label(table)


@pytest.mark.parametrize(
    "end", ["duration\n{},1\n{},1", "duration_ms\n{},1000\n{},1000", "duration\n{},00:00:01\n{},0:01"]
)
def test_the_answer_about_excels_hours_works_beside_a_duration(label, end):
    table = "onset," + end.format("00:02:00", "00:08:00")
    with pytest.raises(Question, match="if 00:02:00 means 00:02"):
        label(table)
    assert label(table, unit="seconds").found == TIMES
    assert label(table.rpartition("\n")[0], unit="seconds").found == TIMES[:1]


def test_a_table_may_number_the_participants_in_its_own_way(label):
    table = "subject,onset_s,offset_s,pas\n7,2,3,1\n8,4,5,8\n7,8,9,6\n"
    assert label(table, "007").found == SCORED
    with pytest.raises(Question, match=r"--label-rows: subject=7 \(if that is P07\)"):
        label(table, "P07")
    assert label(table, "P07", rows="subject=7").found == SCORED
    with pytest.raises(RecordingError, match="several occasions"):
        label("subject,visit,onset_s,offset_s\n7,1,2,3\n8,1,4,5\n7,2,8,9\n", "P07", rows="subject=7")


def test_a_row_that_is_struck_through_is_left_out(label, tmp_path):
    book = workbook({"a": [HEAD, SCORED[0], (4, 5, 8), SCORED[1]]})
    for cell in (*book["a"][3], book["a"]["C4"]):
        cell.font = Font(strike=True)
    book.save(tmp_path / "a.xlsx")
    found = label(tmp_path / "a.xlsx")
    assert found.found == SCORED
    assert "left out: line 3" in found.said
    assert "read all the same: line 4" in found.said


@pytest.mark.parametrize(
    "scores",
    [
        textgrid.IntervalTier("PAS", [(1.8, 3.1, "1"), (7.5, 9.5, "6")], 0, 15),
        textgrid.PointTier("PAS", [(2.5, "1"), (8.2, "6")], 0, 15),
    ],
)
def test_a_tier_of_scores_does_not_move_the_swallows_edges(label, tmp_path, scores):
    grid = textgrid.Textgrid()
    grid.addTier(textgrid.IntervalTier("swallows", [(2, 3, "a"), (8, 9, "b")], 0, 15))
    grid.addTier(scores)
    grid.save(str(tmp_path / "a.TextGrid"), "long_textgrid", includeBlankSpaces=True)
    found = label(tmp_path / "a.TextGrid")
    assert found.found == SCORED
    assert "Not read" not in found.said


@pytest.mark.parametrize(
    ("sound", "times", "said"),
    [("rec.wav", (2.0, 3.0), "begins 1.5 s into rec.wav"), ("other.wav", (0.5, 1.5), "an offset for 'other.wav'")],
)
def test_elans_offset_of_the_recording_is_added(label, tmp_path, sound, times, said):
    document = pympi.Eaf()
    document.add_linked_file("file:///data/rec.mp4", mimetype="video/mp4")
    document.add_linked_file(f"file:///data/{sound}", mimetype="audio/x-wav", time_origin=1500)
    document.add_tier("Swallows")
    document.add_annotation("Swallows", 500, 1500, "")
    document.to_file(str(tmp_path / "a.eaf"))
    found = label(tmp_path / "a.eaf")
    assert found.found == [(*times, None)]
    assert said in found.said
