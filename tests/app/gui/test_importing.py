import json

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from scipy.io import savemat

from app.exchange.converting import import_recording
from app.exchange.labels.choices import LabelChoices, apply_labels
from app.exchange.opening import open_recording
from app.gui.dialogs.session_labels import SessionLabelsDialog
from app.gui.settings import load_settings
from app.session.labels import Rating
from app.session.reader import Session
from tests.support.dialogs import everything_shown, rows_of, shown, write_lines, write_recording
from tests.support.exams import scored_label
from tests.support.lab_files import AP, COUNT, ML, OTHER, SI, table


@pytest.fixture
def opened(user, monkeypatch):
    """What the dialog hands over to review."""
    recordings = []
    monkeypatch.setattr(user.window, "_review", lambda recording, options: recordings.append(recording))
    yield recordings
    for recording in recordings:
        recording.close()


def preview(user, path):
    user.press("Ctrl+O")
    user.choose_file(path)
    user.wait(lambda: hasattr(user.front, "preview") and "Reading." not in user.text())
    return user.front


def click_answer(user, text):
    dialog = user.front.preview
    user.wait(lambda: dialog.answers.findItems(text, Qt.MatchFlag.MatchContains))
    (item,) = dialog.answers.findItems(text, Qt.MatchFlag.MatchContains)
    QTest.mouseClick(
        dialog.answers.viewport(), Qt.MouseButton.LeftButton, pos=dialog.answers.visualItemRect(item).center()
    )
    user.click("Use this answer")


def test_the_dialog_asks_one_question_after_another_and_shows_the_source_of_each_decision(user, opened, tmp_path):
    head = "time,chest AP,<b>neck</b> AP,<b>neck</b> SI"
    (tmp_path / "a.csv").write_text(table(head, COUNT / 2, OTHER, AP, SI))
    dialog = preview(user, tmp_path / "a.csv")
    assert user.sees("Several channels could be ap")
    assert not dialog.open_button.isEnabled()
    click_answer(user, "<b>neck</b> AP")
    assert user.sees("A rate of 2 Hz")
    user.press("Down", "Home", "Return")
    assert user.sees("0.2 s at 2000 Hz")
    assert (dialog.recording_form.channels.text(), dialog.preview.answers.isVisible()) == ("-,ap,si", False)
    assert ["Rate", "2000 Hz", "The Rate field"] in rows_of(dialog.preview.decisions)
    assert ["Unit of '<b>neck</b> AP'", "g (a guess)", "the lack of any other"] in rows_of(dialog.preview.decisions)
    assert "--" not in everything_shown(dialog)
    user.click("Open")
    user.wait(lambda: opened)
    info = opened[0].info
    assert (info.rate_hz, info.sensors) == (2000, {"ap": 1, "si": 2})


def test_a_variable_and_a_unit_are_chosen_by_a_click(user, opened, tmp_path):
    trial = {"ap": AP, "fs": 2000, "unit": "mV", "units": "mg"}
    savemat(tmp_path / "a.mat", {"first": trial | {"ap": ML}, "second": trial})
    preview(user, tmp_path / "a.mat")
    click_answer(user, "second.ap")
    assert user.sees("more than one unit")
    click_answer(user, "mg")
    user.click("Open")
    user.wait(lambda: opened)
    (recording,) = opened
    assert (recording.array()[:, 0].tolist(), recording.info.channels[0].unit) == (AP.tolist(), "mg")


def test_every_row_of_a_label_table_is_accounted_for_and_the_session_replaces_none(user, opened, home, tmp_path):
    (home / "sessions").mkdir(parents=True)
    namesake = write_lines(home / "sessions" / "a.swallow", "someone else's")
    labels = write_lines(
        tmp_path / "scores.csv",
        "file,participant,event,onset_s,offset_s,pas",
        "b.csv,P2,swallow,1.5,2.5,8",
        "a.csv,P1,swallow,1.25,2.25,5",
        "a.csv,P1,cough,3.5,4.5,",
        "a.csv,P1,swallow,,,2",
        "Mean,,,2.5,3.5,4",
    )
    dialog = preview(user, write_recording(tmp_path / "a.csv"))
    user.type(str(labels), dialog.label_form.table.box)
    user.press("Tab")
    assert user.sees("Rows used: 1 of 5. 1 labelled swallow. Participant P1.")
    assert [cells[:2] for cells in rows_of(dialog.preview.label_rows)] == [
        ["3", "Goes in"],
        ["4", "Only its text: not a swallow, or marked as excluded"],
        ["5", "Only its text: it has no span of time"],
        ["6", "Left out: a total or an average"],
        ["2", "Left out: of another file, participant or visit"],
    ]
    user.click("Import and open")
    user.wait(lambda: opened)
    (session,) = opened
    assert (session.path.name, session.participant) == ("a-2.swallow", "P1")
    assert [(label.onset, label.offset, label.pas) for label in session.labels] == [(1250, 2250, 5)]
    assert namesake.read_text() == "someone else's\n"


def test_what_a_label_table_leaves_open_is_asked_and_answered_by_keyboard(user, opened, tmp_path):
    write_lines(tmp_path / "a.labels.csv", "participant,start,end", "P1,30,60", "P2,90,120")
    dialog = preview(user, write_recording(tmp_path / "a.csv"))
    assert user.sees("several participants")
    assert not dialog.open_button.isEnabled()
    user.press("End", "Return")
    assert user.sees("names no unit")
    user.press("End", "Return")
    assert user.sees("Fill in the Frame rate field")
    user.type("30")
    user.press("Return")
    assert user.sees("Rows used: 1 of 2")
    assert not opened
    user.press("Return")
    user.wait(lambda: opened)
    assert (opened[0].participant, [(label.onset, label.offset) for label in opened[0].labels]) == (
        "P2",
        [(3000, 4000)],
    )


@pytest.mark.parametrize(
    "lines",
    [
        ["onset_s,offset_s,pas", "P2,,", "3.5,4.5,2", "5.5,6.5,3"],
        ["onset_s,offset_s,exclude", "1.5,2.5,yes", "3.5,4.5,no"],
        ["1.5\t2.5\tswallow", "3.5\t3.5\tswallow", "4.5\t5.5\tspeech"],
    ],
)
def test_as_many_rows_are_said_to_go_in_as_there_are_labels(tmp_path, lines):
    with open_recording(write_recording(tmp_path / "a.csv")) as recording:
        rows = apply_labels(recording, LabelChoices(write_lines(tmp_path / "scores.txt", *lines), "P2")).rows
    assert sum(not row.why_left_out for row in rows) == len(recording.labels) > 0


def test_labels_join_a_session_without_loss_of_its_ratings(user, tmp_path):
    with open_recording(write_recording(tmp_path / "a.csv")) as recording:
        recording.labels = [
            scored_label(onset=1000, offset=2000, pas=2, rater="AB"),
            scored_label(onset=7000, offset=8000, pas=1),
        ]
        import_recording(recording, tmp_path / "a.swallow", participant="P1")
    labels = write_lines(tmp_path / "scores.csv", "onset_s,offset_s,pas,rater", "1.1,2.1,6,CD", "4.5,5.5,3,CD")
    with Session(tmp_path / "a.swallow") as session:
        history = session.history()
        dialog = shown(user, SessionLabelsDialog(user.window, session, "EF", session.reload))
        assert user.sees("2 labelled swallows")
        assert not dialog.add_button.isEnabled()
        user.click("")  # the button beside the label table
        user.choose_file(labels)
        assert user.sees("3 labelled swallows")
        assert session.history() == history
        user.click("Add the labels")
        user.wait(lambda: len(session.labels) == 3)
        assert [label.pas for label in session.labels] == [6, 3, 1]
        assert session.labels[0].rating_by("AB") == Rating(rater="AB", pas=2, onset=1000, offset=2000)
        assert (session.labels[0].onset, session.labels[0].offset) == (1050, 2050)
        assert session.history()[: len(history)] == history
        assert {edit.stamp.author for edit in session.history()[len(history) :]} == {"EF"}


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
