import threading

import numpy as np
import pytest

from app.exchange import folder_files
from app.gui.dialogs.folder_import import FolderImportDialog
from app.session.reader import Session
from tests.support.dialogs import click_row, everything_shown, rows_of, shown, write_lines, write_recording


@pytest.fixture
def study(tmp_path):
    for seed, name in enumerate(("P1_a.csv", "P2_a.csv")):
        write_recording(tmp_path / "study" / name, seed)
    return tmp_path / "study"


def checked(user, folder, done=lambda: None):
    dialog = shown(user, FolderImportDialog(user.window, folder, user.window.settings, done))
    user.wait(dialog.bar.isHidden)
    return dialog


def outcomes(dialog):
    return {cells[0].replace("\\", "/"): cells[1] for cells in rows_of(dialog.files.table)}


def sessions_in(home):
    found = {}
    for path in (home / "sessions").glob("*.swallow"):
        with Session(path) as session:
            found[path.stem] = (session.participant, [label.pas for label in session.labels])
    return found


def test_every_file_and_row_is_accounted_for_and_nothing_is_replaced(user, study, home, tmp_path):
    write_recording(study / "later" / "P1_a.csv", seed=7)
    write_lines(study / "later" / "P1_a.labels.csv", "participant,onset_s,offset_s,pas", "P1,1.5,2.5,7")
    rows = ["P1_a,P1,1.5,2.5,1", "P2_a,P2,3.5,4.5,5", "P2_a,P2,5.5,6.5,2", "P9_a,P9,1.5,2.5,8"]
    write_lines(study / "labels.csv", "file,participant,onset_s,offset_s,pas", *rows)
    write_lines(study / "old scores.csv", "onset,offset", "1.5,2.5", "3.5,4.5")
    write_lines(study / "no rate.csv", "AP,SI", *["0.1,0.2"] * 50)
    write_lines(study / "consent.pdf", "signed")
    calls = []
    dialog = checked(user, study, lambda: calls.append("done"))
    assert (sessions_in(home), calls) == ({}, [])
    assert "Label rows that go to no recording: 1." in user.text()
    user.click("Import 3 recordings")
    assert user.sees("3 imported, 2 left out.")
    assert outcomes(dialog) == {
        "P1_a.csv": "Imported",
        "P2_a.csv": "Imported",
        "later/P1_a.csv": "Imported",
        "labels.csv": "Label table",
        "later/P1_a.labels.csv": "Label table",
        "old scores.csv": "Left out",
        "no rate.csv": "Left out",
        "consent.pdf": "Not a recording",
    }
    imported = {"P1_a": ("P1", [1]), "P2_a": ("P2", [5, 2]), "P1_a-2": ("P1", [7])}
    assert (sessions_in(home), calls) == (imported, ["done"])
    click_row(dialog.files.table, "labels.csv")
    assert "Rows used: 3 of 4.\nOf no recording that can be imported: line 5." in dialog.files.explanation.toPlainText()
    assert "the Rate field" in everything_shown(dialog)
    assert "--" not in everything_shown(dialog)
    user.click("Save this list")
    user.choose_file(tmp_path / "list.csv")
    assert "consent.pdf,Not a recording" in (tmp_path / "list.csv").read_text(encoding="utf-8")
    user.click("Close")
    assert not checked(user, study).import_button.isEnabled()
    assert user.sees("3 already there")


@pytest.mark.slow
@pytest.mark.parametrize("other", ["readable", "too short for the rows"])
def test_a_table_that_names_no_recording_is_given_to_none_of_several(user, study, other):
    write_lines(study / "labels.csv", "participant,onset_s,offset_s,pas", "P2,5.5,6.5,8")
    if other != "readable":
        write_recording(study / "P2_a.csv", seconds=2)
    dialog = checked(user, study)
    assert outcomes(dialog) == {"P1_a.csv": "Left out", "P2_a.csv": "Left out", "labels.csv": "Label table"}
    assert "does not say which rows" in everything_shown(dialog)


def test_codes_from_the_names_of_files_pick_their_rows_unless_a_person_has_two_files(user, study, home):
    write_lines(study / "labels.csv", "participant,onset_s,offset_s,pas", "P1,1.5,2.5,4", "P2,5.5,6.5,8")
    write_recording(study / "P2_b.csv", seed=5, seconds=2)
    dialog = checked(user, study)
    assert user.sees("3 left out")
    user.pick(dialog.code_from, "up to _")
    user.click("Import 1 recording")
    assert user.sees("1 imported, 2 left out")
    assert sessions_in(home) == {"P1_a": ("P1", [4])}


def test_escape_stops_an_import_and_leaves_the_list_from_which_it_can_go_on(user, study, home, monkeypatch):
    is_writing = threading.Event()
    may_go_on = threading.Event()
    write = folder_files.import_recording

    def slowly(*arguments):
        is_writing.set()
        may_go_on.wait(30)
        write(*arguments)

    monkeypatch.setattr(folder_files, "import_recording", slowly)
    dialog = checked(user, study)
    assert "Without a participant's code: 2." in user.text()
    user.press("Return")
    user.wait(is_writing.is_set)
    user.press("Esc")
    may_go_on.set()
    assert user.sees("Stopped. 1 imported, 1 ready.")
    assert (outcomes(dialog), set(sessions_in(home))) == ({"P1_a.csv": "Imported", "P2_a.csv": "Ready"}, {"P1_a"})
    user.press("Return")
    assert user.sees("2 imported.")


def test_the_layout_of_the_khalifa_data_set_needs_no_settings(user, tmp_path, home):
    for part in ("signals", "labels"):
        (tmp_path / "set" / part).mkdir(parents=True)
    np.save(tmp_path / "set/signals/p1_1.npy", np.random.default_rng(0).normal(size=(20_000, 4)))
    write_lines(tmp_path / "set/labels/p1_1.csv", "onset_s,offset_s", "1.5,2.5")
    dialog = checked(user, tmp_path / "set")
    user.click("Import 1 recording")
    assert user.sees("1 imported.")
    assert sessions_in(home) == {"p1_1": ("p1", [None])}
    assert "Rows used: 1 of 1" in everything_shown(dialog)
