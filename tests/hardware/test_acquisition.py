import threading

import numpy as np

from hardware.acquisition import Acquisition
from hardware.source import STALLED, Source
from hardware.stream import Channel, StreamInfo


class StuckSource(Source):
    free_running = True

    def __init__(self):
        self.released = threading.Event()
        self.closed = threading.Event()

    def open(self):
        channel = Channel(name="A-P", role="ap", unit="g")
        return StreamInfo(rate_hz=1000, channels=(channel,), dtype="<i2", origin="simulator")

    def start(self):
        """It has no clock to start."""

    def read(self):
        self.released.wait()
        return np.ones((10, 1), np.int16)

    def close(self):
        self.closed.set()


def test_samples_that_come_after_the_stream_was_given_up_do_not_clear_its_alarm(monkeypatch):
    monkeypatch.setattr("hardware.heartbeat.STALL_S", 0.3)
    monkeypatch.setattr("hardware.acquisition._GIVE_UP_S", 0.4)
    source = StuckSource()
    alarms = []
    acquisition = Acquisition(source, source.open(), alarms.append, seconds=0.1)
    acquisition.start()
    acquisition.join()
    source.released.set()
    assert source.closed.wait(60)
    assert alarms == [STALLED]
