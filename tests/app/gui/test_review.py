import os
import shutil
import sys

import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from app.exam.exam import Record, examine
from app.gui.widgets import Table
from app.recordings.annotations import Fact, Mark
from app.recordings.sessions.session import Session
from tests.support.media import frame_number, pdf_text, write_video


def swallows_in(page):
    """As a fresh opening of the file would show them."""
    with Session(page.recording.path) as session:
        exam = examine(Record.of(session), page.findings)
    return [(round(s.onset / 10_000, 1), round(s.offset / 10_000, 1), s.label.pas) for s in exam.swallows]


def test_review_from_launch_to_report(user, simulated_file, home, tmp_path):
    (home / "sessions").mkdir(parents=True)
    for code, day in (("P01", "2026-03-01"), ("P02", "2026-04-01"), ("P02", "2026-05-01")):
        with Session(path := shutil.copy(simulated_file, home / f"sessions/{day}.swallow")) as session:
            session.add([Fact(name="participant", value=code), Fact(name="started_at", value=f"{day}T10:00:00")])
    user.press("F5")
    user.wait(lambda: user.window.home.sessions.rowCount() == 3)
    user.type("p02 2026-05", user.window.home.search)
    user.press("Return")
    page = user.in_review()
    lanes = page.signals.lanes
    original = swallows_in(page)
    assert page.recording.path == path
    user.type("R<1>", page.scoring.rater)
    user.press("Return", "J", "7")
    assert swallows_in(page)[0][2] == 7
    user.pick(page.scoring.consistency, "mildly thick")
    onset_s, offset_s, _ = original[1]
    middle_s = round((onset_s + offset_s) / 2, 1)
    user.click_at(lanes, middle_s)
    user.press("S")
    assert [swallow[:2] for swallow in swallows_in(page)[1:3]] == [(onset_s, middle_s), (middle_s, offset_s)]
    user.press("M")
    assert swallows_in(page)[1:] == original[1:]
    user.drag(lanes, page.scoring.selected.offset / 10_000, offset_s + 0.5)
    assert swallows_in(page)[1][1] == pytest.approx(offset_s + 0.5, abs=0.11)
    assert page.scoring.selected.judged.offset == page.scoring.selected.offset
    user.click_at(lanes, 0.5)
    user.press("A")
    assert swallows_in(page)[0] == (0.5, 1.5, None)
    user.press("Del", "Ctrl+Z")
    assert len(swallows_in(page)) == len(original) + 1
    user.press("Ctrl+Y")
    kept = swallows_in(page)
    user.menu("Analyse again")
    user.wait(lambda: page.recording.analysis() and user.front is user.window)
    assert (swallows_in(page), len(kept)) == (kept, len(original))
    user.menu("History")
    history = user.front.findChild(Table)
    rows = [history.text(k)[1:] for k in range(history.rowCount())]
    assert any(who == "R<1>" and what.endswith("PAS 7 by R<1>, mildly thick") for who, what in rows)
    user.click("Close")
    user.press("P")
    user.choose_file(tmp_path / "r.pdf")
    assert user.sees("report is saved")
    assert "PAS 7 by R<1>" in " ".join(" ".join(pdf_text(tmp_path / "r.pdf")).split())


def test_blind_mode_hides_every_trace_of_a_verdict(user, session_file):
    page = user.review(session_file)

    def everything():
        rows = [cell for k in range(page.scoring.table.rowCount()) for cell in page.scoring.table.text(k)]
        spans = [f"{span.kind} {span.text}" for span in page.signals.lanes.overlay.within(0, 99)]
        menu = [action.text() for action in page.more.menu().actions() if action.isEnabled()]
        ways = ["safe"] * any("Replay" in text or "swallows" in text for text in menu)
        return " ".join([user.text(), page.scoring.details.votes.text(), *rows, *spans, *ways]).lower()

    user.press("J")
    assert "safe" in everything()
    user.click("Blind")
    assert "safe" not in everything()
    assert not page.report.isEnabled()
    assert not page.sides.isTabEnabled(1)
    assert {page.scoring.table.text(k)[3] for k in range(page.scoring.table.rowCount())} == {""}  # others' scores


def test_zoom_goes_from_the_whole_to_single_samples_with_every_stage(user, session_file):
    page = user.review(session_file)
    signals = page.signals
    user.pick(page.channel, "S-I, every stage")
    signals.lanes.setFocus()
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


def test_replay_plays_pauses_and_seeks_and_the_live_path_agrees(user, session_file):
    page = user.review(session_file)
    user.pick(page.speed, "16x")
    user.press("Space")
    user.wait(lambda: page.cursor_s > page.findings.swallows[0].onset / 10_000)
    user.press("Space")
    paused_at = page.cursor_s
    user.qtbot.wait(100)
    assert page.cursor_s == paused_at
    assert page.scoring.selected.onset <= paused_at * 10_000
    user.press("End")
    assert (page.cursor_s, page.signals.view[1]) == (30, 30)
    expected = page.findings.swallows
    user.menu("Replay through")
    user.wait(lambda: user.window.live)
    user.pick(user.window.live.guide.speed, "16 times")
    assert user.sees("Finished")
    assert user.window.live.screening.findings.swallows == expected


def test_video_is_aligned_stepped_and_gives_the_edges(user, session_file, tmp_path):
    times_s = write_video(tmp_path / "vfss.mkv", 200, variable=True)
    with Session(session_file) as session:
        session.add([Mark(at=10_000, kind="sync", text="TTL")])
    page = user.review(session_file)

    def shown():
        user.wait(lambda: page.video.index is not None and page.video.index_on_screen == page.video.index)
        image = page.video.picture.image
        return frame_number(np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 3))

    user.menu("Attach the video")
    user.choose_file(tmp_path / "vfss.mkv")
    user.wait(page.video.isVisible)
    user.press("J")
    first = shown()
    assert first == np.searchsorted(times_s, page.cursor_s - 1, "right") - 1
    user.press("Left", "Left", "I", *["Shift+Right"] * 3, "O")
    assert shown() == first + 28
    label = page.review.exam.swallows[0]
    assert (label.onset, label.offset) == pytest.approx(10_000 * (1 + times_s[[first - 2, first + 28]]), abs=10)
    user.click("Linked")
    user.press("Right", "Right")
    user.click("Align to cursor")
    assert (shown(), page.cursor_s) == (first + 30, pytest.approx(label.offset / 10_000, abs=1e-3))
    user.click("Align to sync")
    user.press("Esc")
    page = user.review(session_file)
    user.wait(page.video.isVisible)
    assert page.video.offset_s == pytest.approx(1 - times_s[first + 30], abs=1e-3)


@pytest.mark.skipif(sys.platform == "win32", reason="it stands in for a player program")
def test_listening_hands_the_swallow_to_the_systems_player(user, session_file, tmp_path, monkeypatch):
    (tmp_path / "afplay").write_text(f'#!/bin/sh\ncp "$1" {tmp_path}/part && mv {tmp_path}/part {tmp_path}/heard.wav\n')
    (tmp_path / "afplay").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    label = user.review(session_file).review.exam.swallows[0]
    user.press("J", "L")
    user.wait((tmp_path / "heard.wav").exists)
    assert soundfile.info(tmp_path / "heard.wav").duration == pytest.approx(
        (label.offset - label.onset) / 10_000 + 0.6, abs=0.01
    )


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
    user.type("10000", dialog.rate)
    user.type("si,ap", dialog.channels)
    user.press("Tab")
    user.wait(lambda: dialog.lanes._names[0].startswith("si"))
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
    user.menu("Participant")
    user.press("Ctrl+A")
    user.type("Q9\t64")
    user.click("Save")
    assert page.recording.facts == {"participant": "Q9", "age": 64}
    user.menu("Resting statistics")
    assert user.sees("the part in view.")
    user.click("Close")
    for item, name in (("Export samples", "a.edf"), ("Export swallows", "a.csv"), ("Export a de-id", "a.swallow")):
        user.menu(item)
        user.choose_file(tmp_path / name)
        assert user.sees("Saved as")
        user.click("OK")
        assert (tmp_path / name).stat().st_size > 100


def test_a_broken_session_gets_a_message_and_the_window_stays(user, tmp_path):
    (tmp_path / "bad.swallow").write_text("no session")
    user.press("Ctrl+O")
    user.choose_file(tmp_path / "bad.swallow")
    assert user.sees("not a Swallowscope session")
    assert user.window.page is user.window.home
