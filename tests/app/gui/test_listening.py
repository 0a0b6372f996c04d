"""Sound in review, played into a real sound server and recorded from it."""

from contextlib import contextmanager

import numpy as np
import pytest

from app.reports import listening
from hardware.source import Setup
from hardware.sources import connect
from tests.support.exams import event, sips
from tests.support.recordings import InMemory
from tests.support.sound_server import SOURCE

pytestmark = pytest.mark.slow


@contextmanager
def overheard():
    """Yields a function that returns all that has been played."""
    source = connect(SOURCE, Setup())
    source.open()
    source.start()
    pieces = []

    def played():
        pieces.append(item[:, 0] if isinstance(item := source.read(), np.ndarray) else [])
        return np.concatenate(pieces)

    try:
        yield played
    finally:
        source.close()


@pytest.mark.parametrize("speed", [1.0, 0.5])
def test_the_device_gets_the_signal_from_the_cursor_and_the_cursor_keeps_to_it(qtbot, sound_server, speed):
    time_s = np.arange(30_000) / 10_000
    tone = 0.1 * np.sin(2 * np.pi * 1000 * time_s) * np.exp(-(((time_s - 1.3) / 0.02) ** 2))
    with overheard() as played:
        sound = listening.Sound(InMemory(tone), 1.0, speed, 1.0)
        qtbot.waitUntil(lambda: sound.position_s() > 1 and np.abs(played()).max(initial=0) > 0.08, timeout=30_000)
        assert sound.position_s() > 1.15  # it does not lag far behind what is heard
        qtbot.waitUntil(lambda: sound.position_s() > 1.6, timeout=30_000)
        heard = played()
        sound.close()
    assert np.abs(heard).max() == pytest.approx(0.1, rel=0.03)
    spectrum = np.abs(np.fft.rfft(heard))
    assert spectrum.argmax() * listening.RATE_HZ / len(heard) == pytest.approx(1000 * speed, abs=15)


def test_a_gap_is_silent():
    x = 1 + np.random.default_rng(0).normal(0, 0.01, 20_000)
    sound = listening.audible(InMemory(x, gaps=[(5000, 15_000)]), 0, 20_000)
    assert np.abs(sound[7000:15_000]).max() < 1e-5 < 0.005 < sound[:5000].std()


def test_listening_plays_the_selected_swallow_with_the_cursor_and_comes_back_to_it(user, sound_server, tmp_path):
    page = user.review(sips().save(tmp_path / "a.swallow"))
    visited = []
    user.press("J", "J", ".")
    page.desk.cursor_moved.connect(visited.append)
    with overheard() as played:
        user.press("L")
        user.wait(lambda: not page.player.is_playing)
        user.wait(lambda: np.count_nonzero(played()) / listening.RATE_HZ > 0.5)
    assert (visited[0], max(visited), visited[-1]) == pytest.approx((31.6, 33.4, 32))
    assert not page.problem.isVisible()


def test_a_stalled_sound_server_leaves_the_window_working(user, sound_server, tmp_path):
    page = user.review(sips().save(tmp_path / "a.swallow"))
    user.press("J", "Shift+L", "Space")
    user.wait(lambda: page.desk.cursor_s > 12.1)
    sound_server.stall()
    assert user.sees("The sound device has stopped")
    stalled_at_s = page.desk.cursor_s
    user.wait(lambda: page.desk.cursor_s > stalled_at_s + 0.1)


def test_with_no_sound_device_it_says_so_and_the_video_still_plays(user, sound_server, tmp_path):
    sound_server.kill()
    page = user.review(sips().save(tmp_path / "a.swallow"))
    user.press("J", "L")
    assert user.sees("There is no sound device")
    assert not page.player.is_playing
    user.click("Dismiss")
    user.press("Shift+L", "Space")
    assert user.sees("There is no sound device")
    user.wait(lambda: page.desk.cursor_s > 12.1)
    assert not page.player.sound.isChecked()


def test_the_sound_that_a_question_is_about_is_played_once(sound_server, newcomer, tmp_path):
    page = newcomer.review(sips().plus(event("possible_cough", 16)).save(tmp_path / "a.swallow"))
    page.tabs.show_tab(page.tabs.result_tab)
    with overheard() as played:
        newcomer.press("L")
        newcomer.wait(lambda: np.abs(played()).max(initial=0) > 0.3)
    assert not page.player.is_playing
    newcomer.wait(lambda: page.exam_panel.question._sound is None)
