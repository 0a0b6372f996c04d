import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.gui.settings import load_settings
from app.logs import log_path, start_log
from app.session.annotations import Clip, SyncPoint
from app.session.reader import Session
from tests.support.dicom import PATIENT, write_dicom
from tests.support.exams import mark, sips
from tests.support.media import write_video
from tests.support.rating import all_that_shows, attach, frame_shown, give_name, sign_in, stored_ratings

pytestmark = pytest.mark.slow

FRAME_S = 1001 / 30_000


@pytest.fixture
def study(tmp_path):
    """Swallows at 12, 32, 52 and 72 s, and a sync mark a second before each of the first two."""
    return sips().plus(mark("sync", 11), mark("sync", 31)).save(tmp_path / "a.swallow")


def stored_starts_s(path):
    with Session(path) as session:
        return {entry.name: round(entry.signal_s(0), 3) for entry in session.entries if isinstance(entry, Clip)}


def with_video(user, study, frames=100):
    write_video(study.with_name("a.mkv"), frames)
    page = user.review(study)
    sign_in(user, "R1")
    attach(user, study.with_name("a.mkv"))
    return page


def test_frames_are_stepped_by_their_own_times_and_give_the_edges(user, study, tmp_path):
    times_s = write_video(tmp_path / "vfss.mkv", 100, variable=True)
    page = user.review(study)
    sign_in(user, "R1")
    attach(user, tmp_path / "vfss.mkv")
    user.press("J")
    first = frame_shown(user)
    assert first == np.searchsorted(times_s, 1, "right") - 1
    user.press("Left", "Left", "I", *["Shift+Right"] * 3, "O")
    assert frame_shown(user) == first + 28
    assert page.desk.selected_s == pytest.approx(11 + times_s[[first - 2, first + 28]], abs=0.002)


def test_an_edge_belongs_to_its_frame_and_going_back_to_it_shows_that_frame(user, study):
    page = with_video(user, study)
    user.press("Ctrl+L")
    user.click("Align to sync mark")
    for frame in range(22, 25):
        page.desk.move_cursor(11 + (frame + 0.8) * FRAME_S)
        user.press("I", "Home", "J")
        assert (frame_shown(user), page.desk.cursor_s) == (frame, pytest.approx(11 + frame * FRAME_S, abs=0.002))


def test_a_frame_that_starts_between_two_samples_is_shown_at_the_nearer_one(user, study):
    page = with_video(user, study)
    sync = (SyncPoint(video_s=0, signal_s=11.0004),)
    page.desk.save(lambda: page.review.edit([page.deck.clip.model_copy(update={"sync": sync, "is_aligned": True})]))
    user.press("J", "Left", "Left")
    frame = frame_shown(user)
    user.press("I", "Home", "J")
    assert frame_shown(user) == frame


def test_aligning_again_says_what_it_does_to_edges_that_are_set(user, study):
    with_video(user, study)
    user.press("J", "I", "Home", "Shift+J", "Ctrl+L", "Shift+Right")
    user.click("Align to sync mark")
    assert user.sees("now lie up to 0.33 s from their frames")


def test_a_filmed_session_shows_no_result_until_the_rater_is_named(user, study):
    with_video(user, study)
    user.press("Ctrl+B")
    user.click("Show them")
    user.press("Esc")
    user.window.settings = load_settings()[0]
    page = user.review(study)
    assert (user.window.settings.blind, page.top.blind.isChecked()) == (False, True)
    assert "No sign found" not in all_that_shows(user.window)


def test_undo_takes_back_the_alignment_and_then_the_score(user, study):
    page = with_video(user, study)
    user.press("J", "4", "Ctrl+L", "Home", "Shift+Right", "6")
    assert user.sees("Nothing can be rated while you align")
    user.click("Align to sync mark")
    aligned = {"a.mkv": pytest.approx(11 - 10 * FRAME_S, abs=0.002)}
    assert (stored_starts_s(study), frame_shown(user), page.desk.cursor_s) == (aligned, 10, 11)
    user.press("Ctrl+Z")
    assert (stored_starts_s(study), stored_ratings(study), frame_shown(user)) == ({"a.mkv": 11}, [{"R1": 4}], 0)
    user.press("Ctrl+Z")
    assert (stored_starts_s(study), stored_ratings(study)) == ({"a.mkv": 11}, [])
    user.press("Ctrl+Z")
    assert (stored_starts_s(study), page.video.isVisible()) == ({}, False)
    user.press(*["Ctrl+Y"] * 3)
    assert (stored_starts_s(study), stored_ratings(study)) == (aligned, [{"R1": 4}])
    user.press("Esc")
    page = user.review(study)
    user.wait(lambda: page.deck.video)
    user.press("J")
    assert frame_shown(user) == 39


def test_a_second_video_is_a_second_clip_and_the_cursor_chooses_between_them(user, study, tmp_path):
    page = with_video(user, study)
    write_video(tmp_path / "b.mkv", 60)
    attach(user, tmp_path / "b.mkv")
    user.press("Ctrl+L", "Right", "Right", "Right")
    user.click("Align to cursor")
    assert stored_starts_s(study) == {"a.mkv": 11, "b.mkv": 30.9}
    user.press("Home", "J")
    assert (frame_shown(user), page.video.chooser.currentText()) == (29, "1. a.mkv")
    user.press("J")
    assert (frame_shown(user), page.video.chooser.currentText()) == (32, "2. b.mkv")
    user.press("J")
    assert page.video.picture.image.isNull()
    assert "No video covers this time" in page.video.picture.message
    user.press("Shift+J")
    assert (frame_shown(user), page.desk.cursor_s) == (0, 11)


def test_a_second_sync_point_corrects_the_drift(user, study):
    page = with_video(
        user, study, frames=607
    )  # its last frame is 20.22 s after its first, and the marks are 20 s apart
    user.press("Ctrl+L")
    user.click("Align to sync mark")
    user.press("J", "J", "Ctrl+L", "Home", "Shift+Right")
    user.click("As second point")
    user.click("Align to sync mark")
    assert user.sees("which no drift explains")
    user.press("End")
    user.click("Align to sync mark")
    assert (frame_shown(user), page.desk.cursor_s) == (606, 31)
    assert "Drift of -1.08" in page.video.picture.caption
    page.desk.move_cursor(21.01)
    assert frame_shown(user) == 303


def test_the_video_plays_and_is_scrubbed_alone_while_unlinked_and_slowly_with_the_cursor(user, study, monkeypatch):
    page = with_video(user, study)
    user.press("Ctrl+L", "Space")
    user.wait(lambda: page.deck.index > 3)
    scrubber = page.video.scrubber
    QTest.mouseClick(scrubber, Qt.MouseButton.LeftButton, pos=scrubber.rect().center())
    assert (frame_shown(user), page.player.is_playing, page.desk.cursor_s) == (pytest.approx(50, abs=1), False, 11)
    user.press("Ctrl+L")
    QTest.mouseClick(scrubber, Qt.MouseButton.LeftButton, pos=QPoint(scrubber.width() - 1, 5))
    assert (frame_shown(user), page.desk.cursor_s) == (99, pytest.approx(11 + 99 * FRAME_S, abs=0.002))
    now_s = [0.0]
    monkeypatch.setattr("app.gui.review.player.monotonic", lambda: now_s[0])
    user.press("Shift+J", ",", ",", "Space")
    now_s[0] = 2.0
    user.wait(lambda: page.desk.cursor_s == 11.5)
    assert (page.player.speed.currentText(), frame_shown(user)) == ("0.25x", 14)


def test_zoom_contrast_brightness_and_invert_change_what_is_painted(user, study, tmp_path):
    quarters = np.kron([[40, 100], [160, 220]], np.ones((32, 32), int))
    page = user.review(study)
    attach(user, write_dicom(tmp_path / "a.dcm", [quarters] * 3, FrameTime=40))
    picture = page.video.picture

    def grey(right=-20, down=-20):
        painted = picture.grab().toImage()
        return painted.pixelColor(painted.width() // 2 + right, painted.height() // 2 + down).red()

    assert (grey(), grey(20, -20)) == (40, 100)
    user.press("D")
    assert grey() == pytest.approx(127.5 + (40 - 127.5) * 1.25, abs=1)
    user.press("Backspace", "Ctrl+I")
    assert grey() == 215
    user.press("Backspace", "H")
    assert grey() == pytest.approx(40 + 12.75, abs=1)
    width = picture.place().width()
    user.press("Backspace", "Z", "Z", "Z", "Z", "Ctrl+Shift+Right", "Ctrl+Shift+Down")
    assert (picture.place().width() / width, grey()) == (pytest.approx(1.25**4, rel=0.01), 220)
    user.click("Picture")
    page.video.zoom.setFocus()
    user.press("Down")
    assert 2 < picture.look.zoom < 1.25**4


def test_the_video_fills_most_of_the_window_or_its_own_and_the_layout_is_remembered(user, study):
    user.window.resize(1366, 700)
    page = with_video(user, study)
    assert page.video.picture.width() * page.video.picture.height() > 0.5 * 1366 * 700
    handle = page.workspace.handle(1)
    QTest.mousePress(handle, Qt.MouseButton.LeftButton, pos=QPoint(2, 50))
    QTest.mouseMove(handle, QPoint(-98, 50))
    QTest.mouseRelease(handle, Qt.MouseButton.LeftButton)
    side = page.tabs.width()
    assert side > 560
    user.press("J", "F11")
    page.video.resize(700, 500)
    page.video.activateWindow()
    user.wait(lambda: QApplication.activeWindow() is page.video)
    for key in (Qt.Key.Key_Right, Qt.Key.Key_5):
        QTest.keyClick(page.video, key)
    assert (frame_shown(user), stored_ratings(study)) == (30, [{"R1": 5}])
    assert page.video.picture.heading == "Swallow 1, your PAS 5"
    user.press("Right")
    assert frame_shown(user) == 31
    user.press("Esc")
    user.window.settings = load_settings()[0]
    page = user.review(study)
    user.wait(lambda: page.deck.index_on_screen is not None)
    assert (page.video.isWindow(), page.video.size().toTuple(), page.tabs.width()) == (True, (700, 500), side)
    page.video.close()
    user.wait(lambda: page.video.isVisible() and not page.video.isWindow())


def test_a_video_that_has_moved_is_attached_again_and_keeps_its_alignment(user, study, tmp_path):
    with_video(user, study)
    user.press("Ctrl+L", "Right", "Right", "Right")
    user.click("Align to sync mark")
    user.press("Esc")
    (tmp_path / "elsewhere").mkdir()
    moved = (tmp_path / "a.mkv").rename(tmp_path / "elsewhere/a.mkv")
    page = user.review(study)
    user.wait(lambda: "Attach the file again" in page.video.picture.message)
    attach(user, moved)
    assert stored_starts_s(study) == {"a.mkv": 10.9}


def test_untimed_dicom_asks_for_its_rate_is_deinterlaced_and_leaves_no_patient_tag(user, session_file, tmp_path):
    start_log()
    path = write_dicom(tmp_path / "IM0001.dcm", [np.tile([[200], [40]], (16, 64))] * 30)
    page = user.review(session_file)

    def second_line():
        return page.video.picture.image.pixelColor(30, 1).red() if page.deck.index_on_screen is not None else None

    user.menu("Attach a video")
    user.choose_file(path)
    assert user.sees("Give its frame rate")
    user.press("Return")
    assert page.deck.video is None
    user.type("15")
    user.click("OK")
    give_name(user, "AB")
    user.wait(lambda: second_line() == 40)
    user.click("Picture")
    user.click("Deinterlace")
    user.wait(lambda: second_line() == 200)
    user.press("Esc")
    page = user.review(session_file)
    user.wait(lambda: second_line() == 200)
    assert "At 15 frames a second, as typed" in page.video.picture.caption
    assert page.deck.video.times_s[-1] == pytest.approx(29 / 15)
    assert all(PATIENT.encode() not in kept.read_bytes() for kept in (session_file, log_path()) if kept.exists())
