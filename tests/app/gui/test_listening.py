"""Sound in review. The device is miniaudio's own that plays nothing, which asks for samples as a real one does."""

import miniaudio
import numpy as np
import pytest

from app.gui.review import listening
from tests.support.exams import sips
from tests.support.recordings import InMemory


@pytest.fixture
def played(monkeypatch):
    """What the device has been handed."""
    pieces = []
    real = listening.Sound._stream

    def overheard(sound):
        next(stream := real(sound))
        wanted = yield b""
        while True:
            pieces.append(stream.send(wanted))
            wanted = yield pieces[-1]

    monkeypatch.setattr(listening, "BACKENDS", [miniaudio.Backend.NULL])
    monkeypatch.setattr(listening.Sound, "_stream", overheard)
    return lambda: np.frombuffer(b"".join(pieces), np.float32)


@pytest.mark.parametrize("speed", [1.0, 0.5])
def test_the_device_gets_the_signal_from_the_cursor_and_the_cursor_keeps_to_what_it_has_played(qtbot, played, speed):
    def tone(time_s):
        return 0.1 * np.sin(2 * np.pi * 1000 * time_s) * np.exp(-(((time_s - 1.15) / 0.02) ** 2))

    sound = listening.Sound(InMemory(tone(np.arange(30_000) / 10_000)), 1.0, speed, 1.0)
    lags_s = []

    def has_played_enough():
        before = len(played())
        heard_s = (sound.position_s() - 1.0) / speed
        lags_s.append((before / listening.RATE_HZ - heard_s, len(played()) / listening.RATE_HZ - heard_s))
        return heard_s > 0.5

    qtbot.waitUntil(has_played_enough, timeout=20_000)
    sound.close()
    heard = played()
    heard = heard[: np.flatnonzero(heard)[-1] + 1] if heard.any() else heard
    time_s = 1.0 + speed * np.arange(len(heard)) / listening.RATE_HZ
    assert np.average(time_s, weights=heard**2) == pytest.approx(1.15, abs=0.002)
    assert np.abs(heard).max() == pytest.approx(0.1, rel=0.03)
    assert np.abs(np.fft.rfft(heard, listening.RATE_HZ)).argmax() == pytest.approx(1000 * speed, abs=2)
    assert all(at_least < 0.13 and at_most >= 0 for at_least, at_most in lags_s)  # no more than the device's buffers


def test_a_gap_is_silent():
    x = 1 + np.random.default_rng(0).normal(0, 0.01, 20_000)
    sound = listening.audible(InMemory(x, gaps=[(5000, 15_000)]), 0, 20_000)
    assert np.abs(sound[7000:15_000]).max() < 1e-5 < 0.005 < sound[:5000].std()


def test_listening_plays_the_selected_swallow_with_the_cursor_and_comes_back_to_it(user, played, tmp_path):
    page = user.review(sips().save(tmp_path / "a.swallow"))
    visited = []
    user.press("J", "J", ".")
    page.desk.cursor_moved.connect(visited.append)
    user.press("L")
    user.wait(lambda: not page.player.is_playing)
    assert (visited[0], max(visited), visited[-1]) == pytest.approx((31.6, 33.4, 32))
    assert np.count_nonzero(played()) / listening.RATE_HZ == pytest.approx(1.8 / 2, abs=0.2)
    assert not page.problem.isVisible()


def test_with_no_sound_device_it_says_so_and_the_video_still_plays(user, monkeypatch, tmp_path):
    monkeypatch.setattr(listening, "BACKENDS", [miniaudio.Backend.AAUDIO])  # Android's, so it is never there
    page = user.review(sips().save(tmp_path / "a.swallow"))
    user.press("J", "L")
    assert user.sees("There is no sound device")
    assert (page.player.is_playing, page.desk.cursor_s) == (False, 12)
    user.click("Dismiss")
    user.press("Shift+L", "Space")
    assert user.sees("There is no sound device")
    user.wait(lambda: page.desk.cursor_s > 12.1)
    assert not page.player.sound.isChecked()
