"""Label files as labs keep them. Each describes two swallows: 2 to 3 s with PAS 1, and 8 to 9 s with PAS 6."""

import datetime

import numpy as np
import openpyxl
import pympi
import pytest
from praatio import textgrid

from app.cli.option_groups import LabelFlags
from app.exchange.decisions import Question
from app.exchange.labels.label_tables import attach_labels
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.session.recording import RecordingError

TIMES = [(2.0, 3.0, None), (8.0, 9.0, None)]
SCORED = [(2.0, 3.0, 1), (8.0, 9.0, 6)]


@pytest.fixture
def label(tmp_path):
    """Gives the recording `rec.npy`, with the labels of a text, of sheets by title, or of a file."""
    np.save(tmp_path / "rec.npy", np.random.default_rng(0).normal(size=15_000))

    def label(source, participant="", *, unit=None, fps=None, columns=None, sheet=None, rows=None):
        path = source
        if isinstance(source, str):
            (path := tmp_path / "labels.txt").write_text(source, encoding="utf-8")
        elif isinstance(source, dict):
            workbook(source).save(path := tmp_path / "labels.xlsx")
        with open_recording(tmp_path / "rec.npy", ReadOptions(1000, "ap", "g")) as recording:
            attach_labels(recording, path, LabelFlags(path, unit, fps, columns, sheet, rows).options(), participant)
        recording.found = [(x.onset / 1000, x.offset / 1000, x.pas) for x in recording.labels]
        recording.said = "\n".join(recording.warnings)
        return recording

    return label


def workbook(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


UNSCORED = {
    "Audacity": "2.000000\t3.000000\tswallow\n8.000000\t9.000000\tswallow\n",
    "Audacity, no text": "2.000000\t3.000000\t\n8.000000\t9.000000\t\n",
    "Audacity, commas": "2,000000\t3,000000\tsip\n8,000000\t9,000000\tsip\n",
    "Audacity, numbered": "2.000000\t3.000000\t1\n8.000000\t9.000000\t2\n",
    "Audacity, bands": "2.000000\t3.000000\ts\n\\\t100.0\t900.0\n8.000000\t9.000000\ts\n\\\t100.0\t900.0\n",
    "Audacity, others": "1.0\t1.0\tcue\n2.0\t3.0\tswallow 1\n4.0\t5.0\tcough\n8.0\t9.0\tSwallow 2\n",
    "Audacity, cough after": "2.0\t3.0\tswallow\n4.0\t5.0\tcough after swallow\n8.0\t9.0\tswallow with cough\n",
    "Audacity, cues": "1.0\t1.5\tswallow cue\n2.0\t3.0\tswallow\n8.0\t9.0\tswallow\n11.0\t12.0\tpost-swallow cough\n",
    "Audacity, through Excel": '"2.0E+00"\t"3.0E+00"\t"sip"\n"8.0E+00"\t"9.0E+00"\t"sip"\n',
    "Audacity, in doubt": "2.0\t3.0\tswallow, safe\n4.0\t5.0\tpossible swallow (short)\n8.0\t9.0\tswallow, unsafe\n",
    "wide digits": "onset_s,offset_s\n\uff12\uff0e\uff10,3\n8,9\n",
    "Audacity, German": "2.0\t3.0\tSchluck\n4.0\t5.0\tHusten\n8.0\t9.0\tSchluck\n",
    "Audacity, given": "0.5\t1.5\tbolus given\n2.0\t3.0\tswallow\n6.5\t7.0\tcup to lips\n8.0\t9.0\tswallow\n",
    "Praat table": "tmin\ttier\ttext\ttmax\n0\tev\t?\t2\n2\tev\tswallow\t3\n8\tev\tswallow\t9\n",
    "Praat table, empty": "line,tmin,text,tmax\n1,0,,2\n2,2,sw,3\n3,3,,8\n4,8,sw,9\n",
    "Praat table, short": "tmin\ttext\ttmax\n0\t\t2\n2\ts\t3\n3\t\t8\n8\ts\t9\n",
    "ELAN, no header": "swallows\t\t00:00:02.000\t2.0\t00:00:03.000\t3.0\t00:00:01.000\t1.0\tx\n"
    "swallows\t\t00:00:08.000\t8.0\t00:00:09.000\t9.0\t00:00:01.000\t1.0\tx\n",
    "ELAN, short seconds": "default\t\t2.0\t3.0\t1.0\tswallow\ndefault\t\t8.0\t9.0\t1.0\tswallow\n",
    "ELAN, milliseconds": "default\tP1\t2000\t3000\t1000\tswallow\ndefault\tP1\t8000\t9000\t1000\tswallow\n",
    "ELAN, msec": "Begin Time - msec\tEnd Time - msec\tdefault\n2000\t3000\tswallow\n8000\t9000\tswallow\n",
    "ELAN, every format": "Begin Time - hh:mm:ss.ms\tBegin Time - ss.msec\tBegin Time - PAL\tEnd Time - hh:mm:ss.ms\t"
    "End Time - ss.msec\tEnd Time - PAL\tswallow\tcough\n00:00:02.000\t2.0\t00:00:02:00\t00:00:03.000\t3.0\t"
    "00:00:03:00\tx\t\n00:00:04.000\t4.0\t00:00:04:00\t00:00:05.000\t5.0\t00:00:05:00\t\tx\n"
    "00:00:08.000\t8.0\t00:00:08:00\t00:00:09.000\t9.0\t00:00:09:00\tx\t\n",
    "BIDS": "onset\tduration\ttrial_type\tresponse_time\n0\t0\tstart\tn/a\n2\t1\tswallow\tn/a\n8\t1\tswallow\tn/a\n",
    "BIDS, samples": "onset\tduration\tsample\tvalue\n2.0\t1.0\t2000\tswallow\n4.0\t1.0\t4000\tcough\n"
    "8.0\t1.0\t8000\tswallow\n",
    "MNE": "# MNE-Annotations\n# onset, duration, description\n2.0,1.0,swallow\n4.0,1.0,BAD_move\n8.0,1.0,swallow\n",
    "Raven": "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\tAnnotation\n"
    "1\tWaveform 1\t1\t2.0\t3.0\t0\tswallow\n1\tSpectrogram 1\t1\t2.0\t3.0\t0\tswallow\n"
    "2\tWaveform 1\t1\t8.0\t9.0\t0\tswallow\n",
    "BORIS": "Observation id,Total length,FPS,Behavior,Behavior type,Start (s),Stop (s),Duration (s)\n"
    "o1,15.0,30,swallow,STATE,2.0,3.0,1.0\no1,15.0,30,cough,STATE,4.0,5.0,1.0\no1,15.0,30,swallow,STATE,8.0,9.0,1.0\n",
    "Audition": "Name\tStart\tDuration\tTime Format\tType\nswallow\t0:02.000\t0:01.000\tdecimal\tCue\n"
    "cough\t0:04.000\t0:01.000\tdecimal\tCue\nswallow\t0:08.000\t0:01.000\tdecimal\tCue\n",
    "mixed units": "onset_s,duration_ms\n2,1000\n8,1000\n",
    "units in cells": "onset,offset\n2000 ms,3 s\n8s,9000ms\n",
    "grouped digits": 'onset_ms,offset_ms\n"2,000","3,000"\n"8,000","9,000"\n',
    "usec": "StartUsec,EndUsec\n2000000,3000000\n8000000,9000000\n",
    "secs.ms": "start (sec.ms),end (sec.ms)\n2.000,3.000\n8.000,9.000\n",
    "hh:mm:ss,ms": "start;end\n00:00:02,000;00:00:03,000\n00:00:08,000;00:00:09,000\n",
    "on and off": "swallow_on_s,swallow_off_s\n2,3\n8,9\n",
    "frames with their rate": "onset_frame,offset_frame,fps\n60,90,30\n240,270,30\n",
    "samples at their own rate": "onset_sample,offset_sample,fs\n4000,6000,2000\n16000,18000,2000\n",
    "edit points": "TC In,TC Out,fps\n00:00:02:00,00:00:03:00,30\n00:00:08:00,00:00:09:00,30\n",
    "a short time code": "start (mm:ss:ff),end (mm:ss:ff),fps\n0:02:00,0:03:00,30\n0:08:00,0:09:00,30\n",
    "wet and dry": "onset_s,offset_s,type\n2,3,dry\n4,5,dry cough\n6,7,wet voice\n8,9,wet\n",
    "a rater's number": "onset_s,offset_s,pas_rater,pas_timing\n2,3,1,2\n8,9,2,3\n",
    "a flag": "onset_s,offset_s,is_swallow\n2,3,TRUE\n4,5,FALSE\n8,9,TRUE\n",
    "any name for the kind": "onset_s,offset_s,what\n2,3,swallow\n4,5,cough\n8,9,swallow\n",
    "a task": "onset_s,offset_s,task\n2,3,water\n4,5,speech\n8,9,saliva\n",
    "excluded": "onset_s,offset_s,exclude\n2,3,0\n4,5,1\n8,9,0\n",
    "included": "onset_s,offset_s,valid\n2,3,yes\n4,5,no\n8,9,yes\n",
    "a note about a cough": "onset_s,offset_s,comment\n2,3,\n8,9,cough\n",
    "a sign": "onset_s,offset_s,response\n2,3,none\n8,9,cough\n",
    "only a flag": "onset_s,offset_s,penetration_aspiration\n2,3,0\n8,9,1\n",
    "only ones": "onset_s,offset_s,penetration\n2,3,1\n8,9,1\n",
    "yes and no": "onset_s,offset_s,Penetration/Aspiration (Y/N)\n2,3,N\n8,9,Y\n",
    "a flag of ones": "onset_s,offset_s,penetration_or_aspiration_present,pas_gt_2\n2,3,1,1\n8,9,1,1\n",
    "coded yes and no": 'onset_s,offset_s,"Penetration-aspiration (1=yes, 2=no)"\n2,3,2\n8,9,1\n',
}


@pytest.mark.parametrize("form", UNSCORED)
def test_the_swallows_are_found_and_nothing_else(label, form):
    assert label(UNSCORED[form]).found == TIMES


WITH_SCORES = {
    "flags first": "onset_s,offset_s,penetration,aspiration,PAS score\n2,3,0,0,1\n8,9,1,1,6\n",
    "spelled out": "onset_s,offset_s,aspiration,Penetration-Aspiration Scale (1-8)\n2,3,0,1\n8,9,1,6\n",
    "a cut first": "onset_s,offset_s,PAS>2,pas_binary,pas\n2,3,1,1,1\n8,9,2,2,6\n",
    "passed": "onset_s,offset_s,passed,paste,pas\n2,3,1,2,1\n8,9,2,2,6\n",
    "raters": "onset_s,offset_s,PAS (AB),PAS (CD)\n2,3,1,1\n8,9,6,2\n",
    "numbered raters": "onset_s,offset_s,pas1,pas2,pas3\n2,3,1,,1\n8,9,2,6,\n",
    "an exact name": "onset_s,offset_s,pas_rater1,pas_rater2,pas\n2,3,1,2,1\n8,9,2,6,\n",
    "consensus": "onset_s,offset_s,pas_r1,pas_r2,pas_consensus\n2,3,2,1,1\n8,9,8,6,6\n",
    "consensus where they differ": "onset_s,offset_s,pas_r1,pas_r2,pas_final\n2,3,1,1,\n8,9,8,6,6\n",
    "a bare consensus": "onset_s,offset_s,pas_r1,pas_r2,consensus\n2,3,2,1,1\n8,9,8,6,6\n",
    "the participant's worst": "onset_s,offset_s,max_pas,swallow_pas\n2,3,6,1\n8,9,6,6\n",
    "worded": 'onset_s,offset_s,pas\n2,3,"1, does not enter"\n8,9,PAS 6\n',
    "in the text": "2.0\t3.0\tswallow PAS1\n8.0\t9.0\tswallow, pas=6\n",
    "trials": "trial_start,trial_end,swallow_start,swallow_end,pas\n0.5,6.0,2.0,3.0,1\n6.5,12.0,8.0,9.0,6\n",
    "coughs": "cough_onset_s,cough_offset_s,onset_s,offset_s,pas\n,,2,3,1\n10,11,8,9,6\n",
    "a video's offset": "video_offset_s,onset_s,offset_s,pas\n12,2,3,1\n12,8,9,6\n",
    "a date": "start_date,end_date,start_s,end_s,pas\n2026-01-02,2026-01-02,2,3,1\n2026-01-02,2026-01-02,8,9,6\n",
    "tap water": "onset_s,offset_s,type,pas\n2,3,Tap water,1\n8,9,head turn,6\n",
    "cough syrup": "onset_s,offset_s,label,pas\n2,3,cough syrup,1\n8,9,rest of the cup,6\n",
    "a total": "onset_s,offset_s,pas\n2,3,1\n8,9,6\nMean,,3.5\n",
    "a footnote": "onset_s,offset_s,pas\n2,3,1\n8,9,6\n\nScored by AB\n",
    "Qualtrics": "onset_s,offset_s,pas\nWhen it began,When it ended,Its score\n2,3,1\n8,9,6\n",
    "other files": "Recording ID,onset_s,offset_s,pas\nrec,2,3,1\nrec2,4,5,8\nREC,8,9,6\n",
    "any name for the file": "source,onset_s,offset_s,pas\nD:\\a\\rec.wav,2,3,1\n"
    "D:\\a\\old_rec.wav,4,5,8\nrec.npy,8,9,6\n",
    "one video": "video_file,onset_s,offset_s,pas\nv01.avi,2,3,1\nv01.avi,8,9,6\n",
    "REDCap": "record_id,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,age,sw_onset_s,sw_offset_s,"
    "sw_pas,swallow_complete\n1,visit_1_arm_1,,,70,,,,\n1,visit_1_arm_1,swallow,1,,2,3,1,2\n"
    "1,visit_1_arm_1,swallow,2,,8,9,6,2\n",
    "REDCap, labels": "Record ID,Repeat Instrument,Repeat Instance,Swallow onset (s),Swallow offset (s),PAS score,"
    "Complete?\nP01,,,,,,\nP01,Swallow,1,2,3,1,Complete\nP01,Swallow,2,8,9,6,Complete\n",
}


@pytest.mark.parametrize("form", WITH_SCORES)
def test_each_swallow_gets_its_own_score_once(label, form):
    assert label(WITH_SCORES[form]).found == SCORED


@pytest.mark.parametrize(
    "name", ["participant", "Subject ID", "patient_no", "record_id", "ID", "Study number", "Code", "Teilnehmer", "case"]
)
def test_another_participants_rows_are_never_this_ones(label, name):
    both = f"{name},onset_s,offset_s,pas\nP01,2,3,1\nP02,4,5,8\np01,8,9,6\n"
    assert label(both, "P01").found == SCORED
    for table, participant in ((both, ""), (both, "P03"), (both.replace("01", "02"), "P01")):
        with pytest.raises(Question, match=r"(?i)P02"):
            label(table, participant)


def test_participants_may_be_numbered_and_rows_too(label):
    assert label("id,onset_s,offset_s,pas\n101,2,3,1\n102,4,5,8\n101,8,9,6\n", "101").found == SCORED
    assert label("id,onset_s,offset_s,pas\n1,2,3,1\n2,8,9,6\n", "1").found == SCORED
    with pytest.raises(Question, match="not '1'"):
        label("record_id,onset_s,offset_s,pas\n2,2,3,1\n2,8,9,6\n", "1")


def test_a_participant_named_above_the_table_is_checked(label):
    table = "Participant:,P02\nRater:,AB\n\nonset_s,offset_s,pas\n2,3,1\n8,9,6\n"
    assert label(table, "P02").found == SCORED
    with pytest.raises(Question, match="P02"):
        label(table, "P01")


def test_a_participants_code_is_found_with_bids_prefix(label):
    assert (
        label("participant_id,onset_s,offset_s,pas\nsub-P1,2,3,1\nsub-P2,4,5,8\nsub-P1,8,9,6\n", "P1").found == SCORED
    )


@pytest.mark.parametrize(
    ("table", "option", "answer"),
    [
        (
            "a_start_s,a_end_s,b_start_s,b_end_s\n1,5,2,3\n6,12,8,9\n",
            "label-columns",
            {"columns": "onset=b_start_s,offset=b_end_s"},
        ),
        ("onset_s,offset_s,pas_pre,pas_post\n2,3,1,4\n8,9,6,2\n", "label-columns", {"columns": "pas="}),
        (
            "trial_start_s,trial_end_s,swallow_onset_s,x\n1,5,2,3\n6,12,8,9\n",
            "label-columns",
            {"columns": "onset=swallow_onset_s,offset=x"},
        ),
        ("onset,offset\n2000,3000\n8000,9000\n", "label-unit", {"unit": "samples"}),
        ("onset,offset\n00:00:02:00,00:00:03:00\n00:00:08:00,00:00:09:00\n", "fps", {"fps": 25}),
        ("clip,onset_s,offset_s\na.avi,2,3\nb.avi,4,5\na.avi,8,9\n", "label-rows", {"rows": "clip=a.avi"}),
        ("visit,onset_s,offset_s\n1,2,3\n1,8,9\n2,4,5\n", "label-rows", {"rows": "Visit=1"}),
        ("redcap_event_name,onset_s,offset_s\na,2,3\nb,4,5\na,8,9\n", "label-rows", {"rows": "redcap_event_name=a"}),
        ("start_time,end_time\n2000,3000\n8000,9000\n", "label-unit", {"unit": "milliseconds"}),
    ],
)
def test_what_a_table_leaves_open_is_a_question(label, table, option, answer):
    with pytest.raises(Question) as asked:
        label(table)
    assert asked.value.option == option
    assert label(table, **answer).found == TIMES


def test_a_broken_row_of_a_track_is_named(label):
    with pytest.raises(RecordingError, match="Line 2"):
        label("2.0\t3.0\tswallow\n#DIV/0!\t9.0\tswallow\n")


def test_time_codes_count_frames(label):
    assert label("onset,offset\n00:00:02:15,00:00:03:06\n", fps=30).found == [(2.5, 3.2, None)]
    assert label("onset,offset\n00:00:02;15,00:00:03;06\n", fps=29.97).found == [(2.502, 3.203, None)]
    with pytest.raises(RecordingError, match="too many frames"):
        label("onset,offset\n00:00:02:45,00:00:03:06\n", fps=30)


def ratings_in(found):
    return [({r.rater: r.pas for r in x.ratings}, x.consensus and x.consensus.pas, x.pas) for x in found.labels]


def test_each_raters_column_becomes_their_rating_and_an_agreed_one_the_consensus(label):
    found = label("onset_s,offset_s,pas_rater1,pas_rater2\n2,3,1,\n8,9,2,6\n")
    assert ratings_in(found) == [({"rater 1": 1}, None, 1), ({"rater 1": 2, "rater 2": 6}, None, 6)]
    assert "2 in 'pas_rater1', 6 in 'pas_rater2'" in found.said
    found = label("onset_s,offset_s,pas_r1,pas_r2,pas_final\n2,3,1,2,\n8,9,8,9,6\n")
    assert ratings_in(found) == [({"r 1": 1, "r 2": 2}, None, 2), ({"r 1": 8}, 6, 6)]
    assert "not 9. That rating is left out." in found.said


def test_raters_with_times_of_their_own_give_one_swallow_at_their_mean(label):
    table = "rater,onset_s,offset_s,pas\nA,2,3,1\nA,8.1,9.2,2\nB,2.2,3.1,1\nB,8,9,6\n"
    assert label(table).found == [(2.1, 3.05, 1), (8.05, 9.1, 6)]


def test_each_raters_row_keeps_their_own_edges(label):
    (found,) = label("rater,onset_s,offset_s,pas\nA,8.1,9.2,2\nB,8,9,6\nC,8.2,9,\n").labels
    own = {rating.rater: (rating.pas, rating.onset, rating.offset) for rating in found.ratings}
    assert own == {"A": (2, 8100, 9200), "B": (6, 8000, 9000), "C": (None, 8200, 9000)}


def test_a_column_of_times_is_not_also_the_bolus(label):
    assert [x.facts for x in label("bolus_onset_s,bolus_offset_s\n2,3\n8,9\n").labels] == [{}, {}]


@pytest.mark.parametrize(
    ("table", "options", "said"),
    [
        ("onset_s,offset_s,score\n2,3,1\n8,9,6\n", {}, "Not read as PAS scores: 'score'"),
        ("onset_s,offset_s,rater1,rater2\n2,3,1,1\n8,9,6,5\n", {}, "'rater1', 'rater2'"),
        ("onset_s,offset_s\n2000,3000\n8000,9000\n", {"unit": "milliseconds"}, "says seconds"),
        (UNSCORED["Audacity, others"], {}, "'cough'"),
        (UNSCORED["excluded"], {}, "line 3, by exclude"),
        (WITH_SCORES["a total"], {}, "line 4"),
        (WITH_SCORES["other files"], {}, "1 row of other files"),
    ],
)
def test_what_is_left_out_or_overridden_is_said(label, table, options, said):
    assert said in label(table, **options).said


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_praat_textgrid_is_read_with_its_tier_of_scores(label, tmp_path, form, encoding):
    grid = textgrid.Textgrid()
    grid.addTier(textgrid.IntervalTier("events", [(2, 3, "déglutition"), (4, 5, "cough"), (8, 9, "swallow")], 0, 15))
    grid.addTier(textgrid.IntervalTier("PAS", [(2, 3, "1"), (8, 9, "6")], 0, 15))
    grid.addTier(textgrid.IntervalTier("trial", [(0.5, 6, "thin 5 ml"), (6.5, 14, "puree")], 0, 15))
    grid.addTier(textgrid.PointTier("cue", [(1.5, "now")], 0, 15))
    grid.save(str(path := tmp_path / "a.TextGrid"), form, includeBlankSpaces=True)
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding)
    assert label(path).found == SCORED


def test_an_elan_file_is_read_with_its_dependent_tier(label, tmp_path):
    document = pympi.Eaf()
    document.add_linguistic_type("score", "Symbolic_Association", timealignable=False)
    document.add_tier("Swallows")
    document.add_tier("PAS", "score", parent="Swallows")
    document.add_tier("Coughs")
    document.add_annotation("Coughs", 4000, 5000, "weak")
    for onset_s, offset_s, score in SCORED:
        document.add_annotation("Swallows", int(1000 * onset_s), int(1000 * offset_s), "")
        document.add_ref_annotation("PAS", "Swallows", int(1000 * onset_s) + 1, str(score))
    document.to_file(str(tmp_path / "a.eaf"))
    assert label(tmp_path / "a.eaf").found == SCORED


HEAD = ["onset_s", "offset_s", "pas"]
WORKBOOKS = {
    "a sheet a participant": {"P02": [HEAD, (4, 5, 8)], "P01": [HEAD, *SCORED]},
    "times of day": {
        "a": [["onset", "offset", "pas"], *([datetime.time(0, 0, int(t)) for t in r[:2]] + [r[2]] for r in SCORED)]
    },
    "durations": {
        "a": [["onset", "offset", "pas"], *([datetime.timedelta(seconds=t) for t in r[:2]] + [r[2]] for r in SCORED)]
    },
}


@pytest.mark.parametrize("form", WORKBOOKS)
def test_a_workbook_gives_this_recordings_sheets(label, form):
    assert label(WORKBOOKS[form], "P01").found == SCORED


SEVERAL_SHEETS = {
    "a sheet a bolus": {"Thin": [HEAD, SCORED[0]], "Read me": [["Scored in May"]], "Puree": [HEAD, SCORED[1]]},
    "a sheet a rater": {"Rater 1": [HEAD, SCORED[0], (8, 9, 2)], "Rater 2": [HEAD, *SCORED]},
}


@pytest.mark.parametrize("form", SEVERAL_SHEETS)
def test_several_sheets_are_a_question_and_can_all_be_read(label, form):
    with pytest.raises(Question) as asked:
        label(SEVERAL_SHEETS[form], "P01")
    assert label(SEVERAL_SHEETS[form], "P01", sheet=asked.value.choices[-1].value).found == SCORED


def test_sheets_of_other_people_are_a_question(label):
    with pytest.raises(Question, match="--label-sheet: P02; P01"):
        label(WORKBOOKS["a sheet a participant"])
    assert label(WORKBOOKS["a sheet a participant"], sheet="p01").found == SCORED
    with pytest.raises(Question, match="P02"):
        label({"P02": [HEAD, *SCORED]}, "P01")


def test_formulas_without_values_are_named(label):
    assert "'pas' hold no values" in label({"a": [HEAD, (2, 3, "=MAX(1,2)")]}).said
    with pytest.raises(RecordingError, match="'offset_s' hold no values"):
        label({"a": [HEAD, (2, "=A2+1", 1)]})


def test_a_formatted_far_cell_adds_no_rows(label, tmp_path):
    book = workbook({"a": [HEAD, *SCORED]})
    book["a"]["XFD1048576"].number_format = "0.00"
    book.save(tmp_path / "far.xlsx")
    assert label(tmp_path / "far.xlsx").found == SCORED
