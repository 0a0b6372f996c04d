"""Samples that are late on a busy computer are neither a stalled device nor a wrong rate."""

import threading

import numpy as np
import pytest

from app.screening.devices.capture import Capture
from app.screening.devices.self_test import clock_rate_hz
from hardware.heartbeat import Heartbeat
from hardware.source import STALLED
from hardware.sources.simulator.rig import Simulator


def capture_with_a_late_read(monkeypatch, silent_s):
    """The watchdog finds the first read silent for so long, several times over."""
    looks = threading.Semaphore(0)
    is_late = threading.Event()

    def silence(heartbeat):
        if not is_late.is_set():
            return 0.0
        looks.release()
        return silent_s

    class Late(Simulator):
        def read(self):
            if not self._index:
                is_late.set()
                for _ in range(6):
                    looks.acquire(timeout=5)
                is_late.clear()
            return super().read()

    monkeypatch.setattr(Heartbeat, "silent_s", silence)
    return Capture(Late(), 1)


def test_a_late_simulator_raises_no_alarm_and_loses_nothing(monkeypatch):
    capture = capture_with_a_late_read(monkeypatch, 20)
    assert (capture.warnings, capture.gaps(), capture.samples) == ([], [], 10_000)


def test_a_simulator_that_hangs_still_raises_the_alarm(monkeypatch):
    assert STALLED in capture_with_a_late_read(monkeypatch, 61).warnings


@pytest.mark.parametrize("true_hz", [9_000, 10_000, 11_000])
def test_a_pause_does_not_change_the_measured_rate(true_hz):
    counts = np.arange(1, 101) * 500
    clock_s = counts / true_hz
    clock_s[25:70] = clock_s[70]
    assert clock_rate_hz(list(zip(clock_s, counts, strict=True)), 10_000) == pytest.approx(true_hz)
