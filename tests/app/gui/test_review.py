import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from app.exam.exam import Record, examine
from app.gui.widgets import Table
from app.session.reader import Session
from tests.support.exams import saliva
from tests.support.media import pdf_text
from tests.support.rating import sign_in


def swallows_in(page):
    """As a fresh opening of the file would show them."""
    with Session(page.recording.path) as session:
        exam = examine(Record.of(session), page.findings)
    return [(round(s.onset / 10_000, 1), round(s.offset / 10_000, 1), s.label.pas) for s in exam.swallows]


@pytest.mark.slow
def test_review_from_opening_to_report(user, session_file, tmp_path):
    page = user.review(session_file)
    lanes = page.signals.lanes
    original = swallows_in(page)
    sign_in(user, "R<1>", blind=False)
    user.press("J", "7")
    assert swallows_in(page)[0][2] == 7
    user.pick(page.tabs.card.consistency, "mildly thick")
    onset_s, offset_s, _ = original[1]
    middle_s = round((onset_s + offset_s) / 2, 1)
    user.click_at(lanes, middle_s)
    user.press("S")
    assert [swallow[:2] for swallow in swallows_in(page)[1:3]] == [(onset_s, middle_s), (middle_s, offset_s)]
    user.press("K", "M")
    assert swallows_in(page)[1:] == original[1:]
    user.drag(lanes, page.desk.selected.offset / 10_000, offset_s + 0.5)
    assert swallows_in(page)[1][1] == pytest.approx(offset_s + 0.5, abs=0.11)
    assert page.desk.selected.judged.offset == page.desk.selected.offset
    user.click_at(lanes, 0.5)
    user.press("A")
    assert swallows_in(page)[0] == (0.5, 1.5, None)
    user.press("Del", "Ctrl+Z")
    assert len(swallows_in(page)) == len(original) + 1
    user.press("Ctrl+Y")
    kept = swallows_in(page)
    user.menu("Analyse again")
    assert user.sees("Ctrl+Z does not take an analysis back")
    user.click("Analyse")
    user.wait(lambda: page.recording.analysis() and user.front is user.window)
    assert (swallows_in(page), len(kept)) == (kept, len(original))
    user.menu("History")
    history = user.front.findChild(Table)
    rows = [history.text(k)[1:] for k in range(history.rowCount())]
    assert any(who == "R<1>" and what.endswith("PAS 7 by R<1>, consistency mildly thick") for who, what in rows)
    user.click("Close")
    user.press("Ctrl+P")
    user.choose_file(tmp_path / "r.pdf")
    assert user.sees("report is saved")
    assert "PAS 7 by R<1>" in " ".join(" ".join(pdf_text(tmp_path / "r.pdf")).split())


def test_zoom_goes_from_the_whole_to_single_samples_with_every_stage(user, session_file):
    page = user.review(session_file)
    signals = page.signals
    user.pick(signals.channel, "S-I, every stage")
    user.press("-", "-")
    assert signals.view == (0, 30)
    user.click_at(signals.overview, 14.5)
    user.press(*"+" * 15)
    user.wait(
        lambda: all(15 < len(curve.xData) < 25 for curve in signals.lanes._curves[:4]) and signals.image.isVisible()
    )
    first = round(signals.lanes._curves[0].xData[0] * 10_000)
    assert (
        np.corrcoef(signals.lanes._curves[0].yData[:15], page.recording.array(first, first + 15)[:, 1])[0, 1] > 0.9999
    )


@pytest.mark.slow
def test_replay_plays_pauses_and_seeks_and_the_live_path_agrees(user, session_file):
    page = user.review(session_file)
    user.pick(page.player.speed, "16x")
    user.press("Space")
    user.wait(lambda: page.desk.cursor_s > page.findings.swallows[0].onset / 10_000)
    user.press("Space")
    paused_at = page.desk.cursor_s
    user.qtbot.wait(100)
    assert page.desk.cursor_s == paused_at
    assert paused_at < 30
    user.press("End")
    assert (page.desk.cursor_s, page.signals.view[1]) == (30, 30)
    expected = page.findings.swallows
    user.menu("Replay through")
    user.wait(lambda: user.window.live)
    user.pick(user.window.live.guide.speed, "16 times")
    assert user.sees("Finished")
    assert user.window.live.screening.findings.swallows == expected


@pytest.mark.slow
def test_a_dropped_file_is_previewed_settled_opened_and_saved_as_a_session(user, run, simulated_file, tmp_path):
    run("export", simulated_file, tmp_path / "old.npy")
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(tmp_path / "old.npy"))])
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(
            QPointF(9, 9), Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        )
        QApplication.sendEvent(user.window, event)
    assert user.sees("does not state its sampling rate")
    dialog = user.front
    user.type("10000", dialog.recording_form.rate)
    user.type("si,ap", dialog.recording_form.channels)
    user.press("Tab")
    user.wait(lambda: dialog.preview.lanes._names[:1] and "S-I" in dialog.preview.lanes._names[0])
    user.click("Open")
    assert user.in_review().findings.swallows
    user.press("J", "3")
    assert user.sees("Only a session can hold labels")
    user.menu("Save as a session")
    user.choose_file(tmp_path / "new.swallow")
    user.wait(lambda: user.window.page.recording.path.name == "new.swallow")
    assert list(user.in_review().recording.info.sensors) == ["si", "ap"]


def test_facts_baseline_and_exports_are_reachable(user, session_file, tmp_path):
    page = user.review(session_file)
    user.menu("Correct details")
    user.press("Ctrl+A")
    user.type("Q9\t\t\t\t64\tAB")
    user.click("Save")
    user.wait(lambda: user.window.page is not page)
    assert user.in_review().recording.facts == {"participant": "Q9", "age": 64}
    user.menu("Resting statistics")
    assert user.sees("the part in view.")
    user.click("Close")
    for item, name in (("Export samples", "a.edf"), ("Export swallows", "a.csv"), ("Export a de-id", "a.swallow")):
        user.menu(item)
        user.choose_file(tmp_path / name)
        assert user.sees("Saved as")
        user.click("OK")
        assert (tmp_path / name).stat().st_size > 100


def test_a_copy_that_may_hold_speech_is_asked_about_first(user, tmp_path):
    user.review(saliva(3).save(tmp_path / "real.swallow"))
    user.menu("Export a de-id")
    assert user.sees("a voice can identify")
    user.click("It does")
    user.choose_file(tmp_path / "copy.swallow")
    assert user.sees("Saved as")


def test_a_broken_session_gets_a_message_and_the_window_stays(user, tmp_path):
    (tmp_path / "bad.swallow").write_text("no session")
    user.press("Ctrl+O")
    user.choose_file(tmp_path / "bad.swallow")
    assert user.sees("not a Swallowscope session")
    assert user.window.page is user.window.home
