import os
import re
import shutil
import time

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from app.gui.lanes import Lanes, Span
from app.gui.launch import show_error
from app.logs import log_path
from app.screening.live.traces import Envelope
from app.session import interrupted
from app.session.annotations import Swallow
from app.session.reader import Session
from hardware.rig import Rig
from hardware.sources.simulator.rig import Simulator
from tests.support.media import pdf_text
from tests.support.recordings import real_model


@pytest.mark.slow
@pytest.mark.parametrize(("verdict", "word"), [("safe", "Waiting for a swallow"), ("unsafe", "✕ UNSAFE")])
def test_a_late_verdict_is_not_taken_for_the_next_boluss(user, driver, monkeypatch, verdict, word):
    monkeypatch.setattr("app.gui.settings.load_model", lambda path: real_model())
    user.press("F5")
    user.choose_input("Dev1")
    page = user.start("Bedside screening")
    user.wait(lambda: page.screening.acquired)
    user.skip_check()
    user.next()
    assert user.sees("1 of 4")
    page.screening._publish(Swallow(onset=0, offset=10, decided=20, verdict=verdict))
    user.wait(page.signals.swallows.rowCount)
    card = page.latest.verdict
    assert card.isVisible()
    assert word in (card.word.text(), card.remark.text())
    assert ("NOT OF THIS BOLUS" in card.remark.text()) == (verdict == "unsafe")


@pytest.mark.slow
def test_no_mark_is_lost_around_esc_and_none_is_made_by_enter(user):
    page = user.start("VFSS recording")
    user.press("Return", "Space")
    user.type("wet")
    user.press("Return", "PgDown", "Esc")
    assert user.sees("Stop recording?")
    user.wait(lambda: page.guide.marks.last_undoable and not page.guide.is_holding_next)
    user.press("PgDown")
    user.click("Go on recording")
    user.press("Ctrl+Z")
    assert user.sees("Taken back: bolus 2")
    user.wait(lambda: len(page.screening.findings.marks) == 4)
    drawn = {span.text for span in page.signals.lanes.overlay.within(0, 1e9) if span.kind == "mark"}
    assert drawn == {"note: wet", "bolus: 1", "bolus: 2 (undone)", "undo"}


@pytest.mark.slow
def test_vfss_marks_by_key_through_a_fault_and_no_result_from_the_demo_model(user, driver, tmp_path):
    user.press("F5")
    user.choose_input("Dev1")
    driver.script = {8: "hang"}
    page = user.start("VFSS recording")
    user.wait(lambda: page.screening.acquired)
    before = page.screening.present
    user.press("Ctrl+6", "Alt+P", "Alt+V", "PgDown", "F2", "F9")
    after = page.screening.present
    assert user.sees("stopped sending samples")
    user.wait(lambda: len(page.guide.marks.made) == 6)
    user.type("b <i>c")
    user.press("Return")
    assert user.sees("Working again")
    assert user.sees("s lost")
    user.wait(lambda: not page.guide.is_holding_next)
    user.press("Alt+D", "PgDown")
    user.wait(lambda: not page.banners.past_alarm.isVisible())
    assert not page.banners.alarm.isVisible()
    assert user.sees("MB saved")
    user.press("Esc")
    user.click("Stop now")
    assert user.sees("Saved as")
    user.click("Report")
    user.click("Save it")
    user.choose_file(tmp_path / "report.pdf")
    assert user.sees("report is saved")
    with Session(page.path) as session:
        titles = [
            "consistency: soft and bite-sized (IDDSI 6)",
            "posture: chin tuck",
            "volume: 1 mL",
            "bolus: 1",
            "cough",
            "sync: key",
            "note: b <i>c",
            "bolus: 2",
        ]
        assert [mark.title for mark in session.marks] == titles
        assert all(before <= mark.at <= after + 100 for mark in session.marks[:6])
        assert session.marks[3].details == {"iddsi": 6, "volume_ml": 1, "posture": "chin tuck"}
        assert len(session.gaps()) == 1
    assert all(part in pdf_text(tmp_path / "report.pdf")[0] for part in ("No session result", "Gap of", "chin tuck"))


@pytest.mark.slow
def test_a_study_shows_no_verdict_until_it_is_asked_for(user):
    page = user.start("VFSS recording")
    user.press("PgDown")
    user.wait(lambda: page.guide.marks.made and page.guide.exam().boluses[0].swallows)
    assert user.sees("swallow")
    user.press("Ctrl+D")
    shaded = {span.kind for span in page.signals.lanes.overlay.within(0, 1e9)}
    shaded |= {span.kind for span in page.tiles.tiles[0].plot.spans}
    assert shaded <= {"swallow", "other", "mark"}
    assert not re.search("safe|undetermined|Refer", user.text(), re.IGNORECASE)
    assert not page.signals.side.isVisible()
    user.press("Ctrl+B")
    user.wait(page.latest.verdict.isVisible)
    user.press("Ctrl+B", "Esc")
    user.click("Stop now")
    assert user.sees("There is no sync mark")
    user.click("Review")
    assert user.in_review().desk.is_blind


@pytest.mark.slow
def test_the_open_boluss_tile_stays_in_view(user, monkeypatch):
    monkeypatch.setattr("app.gui.live.guide.DOUBLE_PRESS_S", 0)
    page = user.start("VFSS recording")
    for _ in range(12):
        user.press("PgDown")
        user.qtbot.wait(30)
    last = page.tiles.tiles[11]
    user.qtbot.waitUntil(lambda: last.visibleRegion().boundingRect().width() == last.width())


def test_the_pedal_works_while_a_note_is_typed_and_while_the_manual_is_open(user):
    page = user.start("VFSS recording")
    user.type("half a")
    user.press("PgUp")
    assert page.guide.note.is_open
    user.type(" spoon")
    user.press("Return", "F1")
    user.window.help.activateWindow()
    user.wait(user.window.help.isActiveWindow)
    QTest.keyClick(user.window.help.text, Qt.Key.Key_PageDown)
    assert [mark.title for mark in page.guide.marks.made] == ["cough", "note: half a spoon", "bolus: 1"]


def test_an_open_note_is_in_the_file_as_it_is_typed(user):
    page = user.start("VFSS recording")

    def stored():
        with Session(page.path) as session:
            return [mark.title for mark in session.marks]

    user.type("half a")
    user.wait(lambda: stored() == ["note: half a"])
    user.type(" spoon")
    user.press("Return")
    user.type("q")
    user.press("Backspace", "F2")
    user.wait(lambda: stored() == ["note: half a spoon", "cough"])


def test_a_cough_does_not_flatten_the_swallow_beside_it(qtbot):
    lanes = Lanes(holds_scale=True)
    qtbot.addWidget(lanes)
    lanes.set_lanes(["A-P"])
    time_s = np.linspace(0, 10, 2000)
    size = np.select([abs(time_s - 2) < 0.5, abs(time_s - 7) < 0.2], [0.02, 2.0], 0.001)
    lanes.overlay.set_spans([Span(1.5, 2.5, "swallow", "")])
    lanes.draw(0, time_s, size * np.sin(200 * time_s), "g")
    heights = lanes._curves[0].yData
    assert np.ptp(heights[abs(time_s - 2) < 0.5]) > 0.5
    assert np.ptp(heights) < 1
    assert np.isclose(heights, heights.max(), atol=1e-5).sum() < 5  # the cough is not cut flat
    later_s = time_s + 2.499  # only the swallow's last instant is still in view
    lanes.draw(0, later_s, 0.001 * np.sin(200 * later_s), "g")
    assert np.ptp(lanes._curves[0].yData) < 0.1


@pytest.mark.slow
def test_a_frozen_window_loses_nothing_and_closing_asks_then_ends_cleanly(user):
    page = user.start("VFSS recording")
    screening, path, frozen_at = page.screening, page.path, page.screening.acquired
    while screening.recorder.saved < frozen_at + 50_000:
        time.sleep(0.01)
    user.window.close()
    assert user.sees("Stop recording?")
    user.click("Stop now")
    user.wait(lambda: not user.window.isVisible())
    with Session(path) as session:
        assert (session.samples, session.gaps(), session.interrupted) == (screening.acquired, [], False)


@pytest.mark.skipif(os.name != "posix", reason="an open file cannot be removed here")
def test_a_lost_disk_raises_the_alarm_and_the_user_saves_elsewhere(user, tmp_path):
    page = user.start("VFSS recording")
    shutil.rmtree(page.path.parent)
    user.click("Save elsewhere")
    user.choose_file(tmp_path / "other.swallow")
    user.wait(lambda: not page.banners.alarm.isVisible())
    user.press("Esc")
    user.click("Stop now")
    assert user.sees("other.swallow")
    with Session(tmp_path / "other.swallow") as session:
        assert (session.samples, session.gaps(), session.participant) == (page.screening.acquired, [], "P07")


def test_an_interrupted_session_is_offered_once(user, session_file):
    interrupted.remember(session_file)
    user.press("F5")
    user.click("Open it")
    assert user.in_review().recording.path == session_file
    assert interrupted.interrupted_sessions() == []


@pytest.mark.slow
def test_the_demo_shades_swallows_and_draws_a_bounded_number_of_points(user):
    user.window.start_demo(Simulator(Rig()), None)
    user.wait(lambda: user.window.live and user.window.live.signals.swallows.rowCount() >= 3)
    lanes = user.window.live.signals.lanes
    shaded = [span.text for span in lanes.overlay.within(0, 1e9) if span.kind not in ("other", "mark")]
    assert shaded == [swallow.verdict for swallow in user.window.live.screening.findings.swallows]
    assert [1000 < len(curve.xData) <= 2004 for curve in lanes._curves] == [True] * 4


def test_an_envelope_keeps_only_its_span_and_leaves_gaps_empty():
    envelope = Envelope(10)
    for start_s in (0, 3600, 3602):
        envelope.add(start_s, np.arange(1000.0), 1000)
    time_s, values = envelope.outline(0, 4000)
    assert time_s[0] > 3590
    assert (np.nanmin(values), np.nanmax(values), np.isfinite(values).sum()) == (0, 999, 400)


def test_an_error_gets_a_dialog_that_says_where_the_log_is(user):
    show_error(user.window, KeyError("x"), None)
    assert user.sees(str(log_path()))
