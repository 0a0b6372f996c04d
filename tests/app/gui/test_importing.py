import json

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from scipy.io import savemat

from app.gui.settings import load_settings
from tests.support.lab_files import AP, COUNT, ML, OTHER, SI, table


def preview(user, path):
    user.press("Ctrl+O")
    user.choose_file(path)
    user.wait(lambda: hasattr(user.front, "answers") and "Reading." not in user.text())
    return user.front


def click_answer(user, text):
    dialog = user.front
    (item,) = dialog.answers.findItems(text, Qt.MatchFlag.MatchContains)
    QTest.mouseClick(
        dialog.answers.viewport(), Qt.MouseButton.LeftButton, pos=dialog.answers.visualItemRect(item).center()
    )
    user.click("Use this answer")


def decided(dialog):
    return [dialog.decisions.text(at) for at in range(dialog.decisions.rowCount())]


def test_the_dialog_asks_one_question_after_another_and_shows_the_source_of_each_decision(user, tmp_path):
    head = "time,chest AP,<b>neck</b> AP,<b>neck</b> SI"
    (tmp_path / "a.csv").write_text(table(head, COUNT / 2, OTHER, AP, SI))
    dialog = preview(user, tmp_path / "a.csv")
    assert user.sees("Several channels could be ap")
    assert not dialog.open_button.isEnabled()
    click_answer(user, "<b>neck</b> AP")
    assert user.sees("A rate of 2 Hz")
    user.press("Down", "Home", "Return")
    assert user.sees("0.2 s at 2000 Hz")
    assert (dialog.channels.text(), dialog.answers.isVisible()) == ("-,ap,si", False)
    assert ["Rate", "2000 Hz", "--rate"] in decided(dialog)
    assert ["Unit of '<b>neck</b> AP'", "g (a guess)", "the lack of any other"] in decided(dialog)
    user.click("Open")
    info = user.in_review().recording.info
    assert (info.rate_hz, info.sensors) == (2000, {"ap": 1, "si": 2})


def test_a_variable_and_a_unit_are_chosen_by_a_click(user, tmp_path):
    trial = {"ap": AP, "fs": 2000, "unit": "mV", "units": "mg"}
    savemat(tmp_path / "a.mat", {"first": trial | {"ap": ML}, "second": trial})
    preview(user, tmp_path / "a.mat")
    click_answer(user, "second.ap")
    assert user.sees("more than one unit")
    click_answer(user, "mg")
    user.click("Open")
    recording = user.in_review().recording
    assert (recording.array()[:, 0].tolist(), recording.info.channels[0].unit) == (AP.tolist(), "mg")


@pytest.mark.parametrize(
    ("fields", "said"), [({"Blind": True}, "'Blind' is unknown, and is ignored. Is 'blind' meant?"), ({}, "")]
)
def test_an_unknown_key_in_the_settings_is_named_and_the_rest_are_used(home, fields, said):
    (home / "settings").mkdir(parents=True)
    (home / "settings/settings.json").write_text(
        json.dumps({"format": "swallowscope-settings", "rater": "AB"} | fields)
    )
    settings, problem = load_settings()
    assert (settings.rater, settings.blind, problem.rpartition("The key ")[2]) == ("AB", False, said)
