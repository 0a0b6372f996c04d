"""How long each device fault takes to raise its alarm, against the scripted driver."""

import time
from unittest.mock import patch

from app.screening.live import Alarm, LiveScreening
from hardware.ni import NiSource
from hardware.rig import Rig
from models.model_file import load_model
from tests.support.commands import wait_until
from tests.support.scripted_driver import ScriptedDriver

FAULTS = {
    "overflow": -200279,
    "time-out": -200284,
    "unplugged": -50405,
    "silent stall": "hang",
    "repeated buffer": "repeat",
}


def delay_s(fault) -> float:
    """From the last good samples. The scripted time-out comes at once; a real one takes the read's 1 s."""
    driver = ScriptedDriver()
    driver.script = {5: fault}
    with patch("nidaqmx.utils._select_interpreter", lambda *_, **__: driver):
        live = LiveScreening(NiSource(Rig()), load_model(), seconds=3)
        wait_until(lambda: live.acquired >= 5000)
        began = time.monotonic()
        wait_until(lambda: any(isinstance(event, Alarm) for event in live.poll()))
        delay = time.monotonic() - began
        wait_until(lambda: live.is_done)
    return delay


if __name__ == "__main__":
    for name, fault in FAULTS.items():
        print(f"{name}: {delay_s(fault):.2f} s")
