"""How long each fault takes to raise its alarm, against the scripted driver."""

import logging
import os
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from app.model_files import load_model
from app.screening.live.screening import Alarm, LiveScreening
from hardware.rig import Rig
from hardware.sources.ni import NiSource
from tests.support.commands import wait_until
from tests.support.scripted_driver import OVERFLOW, TIMED_OUT, UNPLUGGED, ScriptedDriver

DEVICE_FAULTS = {
    "overflow": OVERFLOW,
    "time-out": TIMED_OUT,
    "unplugged": UNPLUGGED,
    "silent stall": "hang",
    "repeated buffer": "repeat",
}
THREADS = {
    "commit": "app.session.writer.SessionWriter.append",
    "save elsewhere": "app.session.writer.SessionWriter.copy_to",
    "writer": "app.screening.live.recorder.Recorder._collect",
    "engine": "app.screening.pipeline.engine.Engine.push",
    "monitor": "app.screening.quality.monitor.Monitor.push",
    "supervisor": "app.screening.live.screening.LiveScreening._look",
    "watchdog": "hardware.heartbeat.Heartbeat.has_stalled",
}


def delay_s(*, device_fault=None, method=None, how=None) -> float:
    """From the last good samples, or from the moment at which `method` is made to hang or raise."""
    driver = ScriptedDriver()
    driver.script = {5: device_fault}
    mended = threading.Event()

    def spoiled(*_):
        if how == "hangs":
            mended.wait()
        raise KeyError("scripted")

    with TemporaryDirectory() as folder, patch("nidaqmx.utils._select_interpreter", lambda *_, **__: driver):
        os.environ["SWALLOWSCOPE_HOME"] = folder
        live = LiveScreening(NiSource(Rig()), load_model(), path=Path(folder, "a.swallow"))
        wait_until(lambda: live.poll() is not None and live.acquired >= 5000)
        with ExitStack() as stack:
            if method == THREADS["watchdog"]:  # the other threads' heartbeats must go on
                stack.enter_context(patch.object(live._acquisition._heartbeat, "has_stalled", spoiled))
            elif method:
                stack.enter_context(patch(method, spoiled))
            if method == THREADS["save elsewhere"]:
                stack.enter_context(patch("app.session.writer.SessionWriter.create", spoiled))
                live.recorder.save_elsewhere(Path(folder, "b.swallow"))
            began = time.monotonic()
            wait_until(lambda: any(isinstance(event, Alarm) for event in live.poll()))
            delay = time.monotonic() - began
        mended.set()
        live.stop()
        wait_until(lambda: live.is_done)
    return delay


if __name__ == "__main__":
    logging.disable()
    threading.excepthook = lambda _: None
    for name, fault in DEVICE_FAULTS.items():
        print(f"{name}: {delay_s(device_fault=fault):.2f} s")
    for name, method in THREADS.items():
        print(f"{name}:", ", ".join(f"{how} {delay_s(method=method, how=how):.2f} s" for how in ("raises", "hangs")))
