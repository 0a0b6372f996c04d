"""Text that is plainly a sign arrives as one, from every format, and no other text is lost."""

import struct

import numpy as np
import pytest
import soundfile
from nptdms import ChannelObject, RootObject, TdmsWriter
from praatio import textgrid
from scipy.io import savemat

from app.exchange.converting import import_recording
from app.exchange.labels.choices import LabelChoices, save_labels
from app.exchange.notes import sign_named
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.session.reader import Session
from tests.app.exchange.test_binary_formats import acq, later, wave
from tests.app.exchange.test_label_tables import label
from tests.app.exchange.test_matlab import labchart as labchart_variables
from tests.app.exchange.test_recorders import labchart
from tests.app.exchange.test_text import lvm
from tests.support.lab_files import AP, COUNT, SI, edf, rows, table

__all__ = ["label"]

T = COUNT / 2000
SPELLINGS = {
    "cough": ["cough", "COUGH!", "Coughing", "coughed", "cough 2", "weak cough", "wet cough", "Husten", "cough_after"],
    "throat_clear": ["throat clear", "throat_clear", "Throat-clearing", "ThroatClear", "clears throat"],
    "wet_voice": ["wet voice", "Wet_Voice", "gurgly voice"],
    "aspiration": ["aspiration", "Aspirated", "silent aspiration"],
    None: ["no cough", "cough?", "cough: no", "cough 0", "cough -", "cough syrup", "voluntary cough", "wet", "throat"],
}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_only_a_text_that_is_wholly_a_sign_is_one(kind):
    assert [sign_named(text) for text in SPELLINGS[kind]] == [kind] * len(SPELLINGS[kind])


def at_100(text, otherwise=""):
    return [text if k == 100 else otherwise for k in COUNT]


def between_rows(line):
    lines = ["t,AP,SI", *rows(T, AP, SI)]
    return "\n".join([*lines[:101], line, *lines[101:]])


def write_wav(path, text, *, is_cue=True):
    with soundfile.SoundFile(path, "w", 2000, 1, "FLOAT", format="WAV") as sound:
        if not is_cue:
            sound.comment = text
        sound.write(AP)
    said = text.encode() + b"\0"
    labl = struct.pack("<4sII", b"labl", 4 + len(said), 7) + said + bytes(len(said) % 2)
    cue = struct.pack("<4sIIII4sIII", b"cue ", 28, 1, 7, 100, b"data", 0, 0, 100)
    if is_cue:
        path.write_bytes(path.read_bytes() + cue + struct.pack("<4sI4s", b"LIST", 4 + len(labl), b"adtl") + labl)


def write_tdms(path, *objects):
    with TdmsWriter(str(path)) as writer:
        writer.write_segment([*objects, wave("AP", AP)])


def events(when, text):
    return ChannelObject("Events", "Time", when), ChannelObject("Events", "Text", [text])


def labchart_comment(text):
    return labchart_variables([[SI, AP]], [[2000, 2000]], com=np.array([[-1.0, 1, 100, 1, 1]]), comtext=[text])


AT_SAMPLE_100 = {
    "edf": lambda _, text: edf([("AP", "g", AP)], record_s="0.1", notes=[(0.05, text.encode())]),
    "acq": lambda _, text: acq([("AP", "mV", 1, AP)], [(100, text)]),
    "cue.wav": write_wav,
    "column.tdms": lambda path, text: write_tdms(path, ChannelObject("log", "Comment", at_100(text))),
    "seconds.tdms": lambda path, text: write_tdms(path, *events(np.array([0.05]), text)),
    "stamps.tdms": lambda path, text: write_tdms(path, *events(later([0.05]), text)),
    "labchart.mat": lambda path, text: savemat(path, labchart_comment(text)),
    "labchart.txt": lambda _, text: labchart(T, SI, AP, comments={100: f"#* {text}"}),
    "lvm": lambda _, text: lvm(400).replace("0,048828\t0,5", f"0,048828\t0,5\t{text}"),
    "column.csv": lambda _, text: table("t,AP,SI,Event", T, AP, SI, at_100(text)),
    "any column.csv": lambda _, text: table("t,AP,SI,what", T, AP, SI, at_100(text)),
    "a numbers' column.csv": lambda _, text: table("t,AP,SI,marker", T, AP, SI, at_100(text, "0")),
    "past the columns.csv": lambda _, text: table("t,AP,SI", T, AP, SI).replace("\n0.0505,", f",{text}\n0.0505,"),
    "comment.csv": lambda _, text: between_rows(f"# {text}"),
    "bare line.csv": lambda _, text: between_rows(text),
    "json.txt": lambda _, text: "".join(
        f'{{"ms": {k / 2}, "ap": {AP[k]}, "event": "{said}"}}\n' for k, said in enumerate(at_100(text))
    ),
}
UNTIMED = {
    "comment.wav": lambda path, text: write_wav(path, text, is_cue=False),
    "tdms": lambda path, text: write_tdms(path, RootObject({"Description": text})),
    "mat": lambda path, text: savemat(path, {"ap": AP, "fs": 2000, "notes": text}),
    "lvm": lambda _, text: lvm(400).replace("Separator", f"Description\t{text}\nSeparator"),
    "csv": lambda _, text: table(f"# {text}\nt,AP,SI", T, AP, SI),
}


@pytest.fixture
def imported(tmp_path):
    """Gives the marks and the comments of the session that a file becomes."""

    def imported(name, write, text=""):
        path = tmp_path / f"a.{name}"
        if content := write(path, text):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_recording(path) as recording:
            import_recording(recording, tmp_path / "a.swallow", overwrite=True)
        with Session(tmp_path / "a.swallow") as session:
            marks = [(mark.at, mark.text if mark.kind == "note" else mark.kind) for mark in session.marks]
            return marks, session.facts.get("comments")

    return imported


@pytest.mark.parametrize("name", AT_SAMPLE_100)
def test_timed_text_is_a_sign_or_a_note(imported, name):
    assert imported(name, AT_SAMPLE_100[name], "Throat clear") == ([(100, "throat_clear")], None)
    assert imported(name, AT_SAMPLE_100[name], "no cough") == ([(100, "no cough")], None)


@pytest.mark.parametrize("name", UNTIMED)
def test_untimed_text_is_a_sign_at_the_end_or_a_comment(imported, name):
    assert imported(name, UNTIMED[name], "Wet voice") == ([(399, "wet_voice")], None)
    assert imported(name, UNTIMED[name], "she felt unwell") == ([], "she felt unwell")


@pytest.mark.parametrize(("on", "off"), [("1", "0"), ("1", ""), ("x", ""), ("yes", "no"), ("TRUE", "FALSE")])
def test_a_column_named_for_a_sign_marks_it_where_it_says_yes(imported, on, off):
    assert imported("csv", lambda *_: table("t,AP,Cough", T, AP, at_100(on, off)))[0] == [(100, "cough")]


def test_a_sign_is_kept_beyond_the_most_notes_and_past_the_last_sample(imported, monkeypatch):
    monkeypatch.setattr("app.exchange.readers.text_rows._MOST_NOTES", 3)
    cells = [*(f"sip {k}" for k in range(100)), "cough"]
    assert imported("csv", lambda *_: table("t,AP,Event", T, AP, cells))[0][3:] == [(100, "cough")]
    assert imported("edf", lambda *_: edf([("AP", "g", AP)], notes=[(9, b"cough")]))[0] == [(399, "cough")]


def said(recording):
    return [(mark.at / 1000, mark.text if mark.kind == "note" else mark.kind) for mark in recording.marks]


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ("onset_s,offset_s,type\n2,3,swallow\n4,5,Cough\n6,7,speech\n", [(4, "cough"), (6, "speech")]),
        ("onset_s,offset_s,type\n2,3,swallow 1\n4,,wet voice\n", [(4, "wet_voice")]),
        (
            "onset_s,offset_s,type\n2,3,aspiration\n8,9,swallow with cough\n",
            [(2, "aspiration"), (8, "swallow with cough")],
        ),
        ("2.0\t3.0\tswallow, PAS 1\n4.0\t4.0\tthroat clear\n", [(4, "throat_clear")]),
        ("onset_s,offset_s,comment\n2,3,small sip\n8,9,coughed\n", [(2, "small sip"), (8, "cough")]),
        ("onset_s,offset_s,anything,name\n2,3,none,A\n8,9,cough,A\n", [(8, "cough")]),
        ("onset_s,offset_s,aspiration,cough\n2,3,0,no\n8,9,1,maybe\n", [(8, "aspiration"), (8, "cough: maybe")]),
        ("onset_s,offset_s,Penetration-Aspiration Scale\n2,3,1\n8,9,2\n", []),
        ("2.0\t3.0\tswallow\n4.0\t4.0\tPAS 7\n5.0\t5.0\tPAS 3\n", [(4, "aspiration"), (5, "PAS 3")]),
        ("onset_s,offset_s,pas,note\n2,3,1,PAS 4 on review\n", [(2, "PAS 4 on review")]),
        ("file,onset_s,offset_s,type\nrec,2,3,swallow\nother,4,5,cough\n", []),
        ("onset_s,offset_s,type\n2,3,swallow\n,,cough\n", [(14.999, "cough")]),
    ],
)
def test_a_label_tables_rows_give_their_signs_and_notes(label, text, marks):
    assert said(label(text)) == marks


def test_a_label_tables_title_and_footnote_are_comments_if_they_may_tell_of_a_sign(label):
    found = label("Voice was wet before\nonset_s,offset_s\n2,3\nShe coughed at the end\n")
    assert found.facts["comments"] == "Voice was wet before\nShe coughed at the end"


def test_a_tier_named_for_a_sign_marks_it_where_it_says_yes(label, tmp_path):
    grid = textgrid.Textgrid()
    grid.addTier(textgrid.IntervalTier("swallows", [(2, 3, "swallow")], 0, 15))
    grid.addTier(textgrid.IntervalTier("Coughs", [(4, 5, "x"), (6, 7, "no"), (8, 9, "faint")], 0, 15))
    grid.save(str(tmp_path / "a.TextGrid"), "long_textgrid", includeBlankSpaces=True)
    assert said(label(tmp_path / "a.TextGrid")) == [(4, "cough"), (8, "Coughs: faint")]


def test_a_table_that_is_added_to_a_session_twice_gives_its_sign_once(tmp_path):
    np.save(tmp_path / "a.npy", np.zeros(9000))
    with open_recording(tmp_path / "a.npy", ReadOptions(1000)) as recording:
        import_recording(recording, tmp_path / "a.swallow")
    (tmp_path / "labels.csv").write_text("onset_s,offset_s,type\n2,3,swallow\n4,5,cough\n")
    for _ in range(2):
        save_labels(tmp_path / "a.swallow", LabelChoices(tmp_path / "labels.csv"), "AB")
    with Session(tmp_path / "a.swallow") as session:
        assert said(session) == [(4, "cough")]
