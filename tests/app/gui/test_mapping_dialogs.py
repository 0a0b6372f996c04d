"""A recording is corrected once in its dialog, and its mapping then reads the rest of its folder."""

import pytest

from app.exchange.mapping import load_mapping
from app.gui.dialogs.folder_import import FolderImportDialog
from app.session.reader import Session
from tests.support import lab_files
from tests.support.dialogs import rows_of, shown, write_lines
from tests.support.lab_files import AP, ML, OTHER, SI, table


@pytest.fixture
def study(tmp_path):
    (folder := tmp_path / "study").mkdir()
    (folder / "a.csv").write_text(table("left,right", OTHER, ML))
    (folder / "b.csv").write_text(table("left,right", SI, AP))
    (folder / "c.csv").write_text(table("fs: 4000\nleft,right", SI, AP))
    write_lines(folder / "scores.csv", "file,t1,t2", "a,10,60", "b,50,150")
    return folder


def corrected(user, study):
    user.window.open_file(study / "a.csv")
    assert user.sees("does not state its sampling rate")
    dialog = user.front
    assert not dialog.save_button.isEnabled()
    dialog.recording_form.rate.setValue(2000)
    dialog.recording_form.channels.setText("si,ap")
    user.pick(dialog.recording_form.units, "mg")
    dialog.label_form.columns.setText("onset=t1,offset=t2")
    user.pick(dialog.label_form.unit, "milliseconds")
    dialog.label_form.table.set_path(study / "scores.csv")
    assert user.sees("1 labelled swallow")
    return dialog


def check_b_is_imported(user, home):
    user.click("Import 2 recordings")
    assert user.sees("2 imported, 1 left out")
    assert "and the mapping 2000 Hz" in rows_of(user.front.files.table)[0][-1]
    assert lab_files.read(home / "sessions/b.swallow").is_signal(2000, "mg")
    with Session(home / "sessions/b.swallow") as session:
        assert [(label.onset, label.offset) for label in session.labels] == [(100, 300)]


def test_one_files_answers_are_used_for_its_folder(user, study, home):
    corrected(user, study)
    user.click("Use for its folder")
    check_b_is_imported(user, home)


def test_a_saved_mapping_replaces_earlier_answers_and_a_bad_one_changes_nothing(user, study, home, tmp_path):
    corrected(user, study)
    user.click("Save mapping")
    user.choose_file(tmp_path / "lab.json")
    assert user.sees("The mapping is saved")
    user.click("Cancel")
    dialog = shown(user, FolderImportDialog(user.window, study, user.window.settings, lambda: None))
    dialog.recording_form.channels.setText("ap,si")
    dialog.label_form.table.set_path(study / "scores.csv")
    dialog.recording_form.mapping.set_path(tmp_path / "lab.json")
    dialog.recording_form.mapping.set_path(study / "a.csv")
    assert user.sees("is not a mapping file")
    user.press("Esc")
    assert dialog.recording_form.mapping.path == tmp_path / "lab.json"
    assert dialog.recording_form.options().mapping == load_mapping(tmp_path / "lab.json")
    check_b_is_imported(user, home)
