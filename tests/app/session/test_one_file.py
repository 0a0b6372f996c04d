"""The main file holds the session, without its side files."""

import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from app.session.annotations import AddedNote, Mark, NoteDraft
from app.session.reader import Session
from app.session.recording import RecordingError
from app.session.writer import SessionWriter
from hardware.stream import Block
from tests.support.recordings import InMemory


@pytest.fixture
def writer(tmp_path):
    with closing(SessionWriter.create(tmp_path / "a.swallow", InMemory([0.0]).info)) as writer:
        writer.append([Block(0, np.ones((300, 1)))])
        yield writer


def copied_alone(path):
    """Another process copies it, since closing a handle here would drop SQLite's locks."""
    copy = path.with_name("copy.swallow")
    subprocess.run(
        [sys.executable, "-Sc", "import shutil, sys; shutil.copyfile(*sys.argv[1:])", path, copy], check=True
    )
    with Session(copy) as session:
        return session.array().sum(), session.interrupted, len(session.entries)


def marks_in(path):
    with Session(path) as session:
        return [mark.title for mark in session.marks]


def test_a_copy_during_the_recording_is_nearly_whole_and_says_that_it_is_not(writer, monkeypatch):
    monkeypatch.setattr("app.session.writer._CHECKPOINT_S", 0)
    writer.append([Block(300, np.ones((300, 1)))])
    assert copied_alone(writer.path) == (600, True, 0)


def test_it_is_whole_once_closed_under_a_reader_and_after_that_readers_edit(writer):
    with Session(writer.path) as reader:
        writer.append([Block(300, np.ones((300, 1)))])
        writer.close()
        assert copied_alone(writer.path) == (600, False, 0)
        reader.add([AddedNote(at=1, text="a note")])
        assert copied_alone(writer.path) == (600, False, 1)
    assert (list(writer.path.parent.glob("a.swallow-*")), writer.path.read_bytes()[18]) == ([], 1)  # 2 is WAL mode


@pytest.mark.skipif(os.name != "posix", reason="Windows replaces no open file, so there the recorder makes a copy")
def test_it_is_whole_once_closed_under_a_query_that_never_ends(writer, monkeypatch):
    monkeypatch.setattr("app.session.writer._READER_PATIENCE_S", 0)
    with Session(writer.path) as reader, closing(sqlite3.connect(writer.path)) as other:
        other.execute("BEGIN")
        other.execute("SELECT * FROM extent").fetchall()
        writer.append([Block(300, np.ones((300, 1)))])
        writer.close()
        assert copied_alone(writer.path) == (600, False, 0)
        with pytest.raises(RecordingError, match="Open it again"):  # it would go to the file that was replaced
            reader.add([AddedNote(at=1, text="a note")])
    assert list(writer.path.parent.glob("a.swallow-*")) == []
    assert copied_alone(writer.path) == (600, False, 0)


def test_a_draft_is_a_note_until_it_is_finished_or_erased_and_leaves_no_trace(writer):
    writer.append([NoteDraft(at=5, text="Mr SECRET, who coughs")])
    writer.append([NoteDraft(at=5, text="coughs"), Mark(at=9, kind="cough")])
    assert marks_in(writer.path) == ["note: coughs", "cough"]
    writer.append([Mark(at=5, kind="note", text="coughs")])
    assert marks_in(writer.path) == ["note: coughs", "cough"]
    writer.append([NoteDraft(at=20, text="Mr SECRET, who coughs")])
    writer.append([NoteDraft(at=20, text="")])
    writer.close()
    assert (marks_in(writer.path), b"SECRET" in writer.path.read_bytes()) == (["note: coughs", "cough"], False)
