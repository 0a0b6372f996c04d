"""Every kind of live source behind one face, each sending samples that spell their own place in time."""

import sys
from contextlib import contextmanager

import numpy as np
import pytest

from hardware.source import Setup
from hardware.sources import connect
from hardware.stream import Block
from tests.support import board, sound_server
from tests.support.scripted_driver import PERIOD

SCRIPTED_NI = (
    "import nidaqmx.utils, app.cli; from tests.support.scripted_driver import *; driver = ScriptedDriver();"
    "nidaqmx.utils._select_interpreter = lambda *_, **__: driver; app.cli.main()"
)


def blocks_of(session):
    return [item for item in session.read() if isinstance(item, Block)]


def slips_of(session, counted, period):
    """For each unbroken run, the distinct amounts by which `counted(samples)` differs from the index."""
    runs = [set()]
    for item in session.read():
        if isinstance(item, Block):
            runs[-1] |= set(((counted(item.samples) - np.arange(item.start, item.stop)) % period).tolist())
        elif runs[-1]:
            runs.append(set())
    return [run for run in runs if run]


class Input:
    """`misplaced` counts the breaks in an unbroken run's numbers."""

    program = ("-m", "app")
    channels = None

    def connect(self):
        return connect(self.source, Setup(channels=self.channels))

    def command(self, *arguments):
        channels = ["--channels", self.channels] if self.channels else []
        return [sys.executable, *self.program, *map(str, arguments), "--source", self.source, *channels]

    def misplaced(self, session):
        return sum(len(run) - 1 for run in self.slips(session))


class Ni(Input):
    source = "Dev1"
    program = ("-c", SCRIPTED_NI)

    def __init__(self, driver):
        self._driver = driver

    def slips(self, session):
        return slips_of(session, lambda samples: samples[:, 0].astype(int), PERIOD)

    def stall(self):
        self._driver.script = {self._driver.reads + 2: "hang"}

    def resume(self):
        """The watchdog breaks off the read."""

    def unplug(self):
        self._driver.plugged_in = False

    def replug(self):
        self._driver.plugged_in = True


class Serial(Input):
    channels = board.COLUMNS

    def __init__(self, device):
        self.source = device.source
        self.stall, self.resume, self.unplug, self.replug = device.stall, device.resume, device.unplug, device.replug

    def slips(self, session):
        return slips_of(session, lambda samples: samples[:, 0].astype(int), board.MODULUS)


class Sound(Input):
    source = sound_server.SOURCE
    channels = "ap,si"

    def __init__(self, server, seconds=90):
        self._server = server
        self._count = seconds * server.rate_hz
        self.stall, self.resume, self.unplug = server.stall, server.resume, server.unplug
        server.play(sound_server.numbered(self._count))

    def replug(self):
        self._server.replug()
        self._server.play(sound_server.numbered(self._count))

    def slips(self, session):
        """A busy computer's player may pause, and the card then gives silence. The numbers must run on after it."""
        runs = [[]]
        for item in session.read():
            if isinstance(item, Block):
                runs[-1].append(sound_server.numbers_in(item.samples))
            elif runs[-1]:
                runs.append([])
        played = [numbers[numbers > 0] for numbers in (np.concatenate(run) for run in runs if run)]
        return [set((numbers - np.arange(len(numbers))).tolist()) for numbers in played if len(numbers)]


class Plain(Input):
    """The simulator or no sensor. Neither can stall or be unplugged, nor spells its place."""

    def __init__(self, source):
        self.source = source

    def slips(self, session):
        return [{0} for _ in blocks_of(session)[:1]]


@contextmanager
def plugged_in(kind, request):
    if kind == "ni":
        yield Ni(request.getfixturevalue("driver"))
    elif kind == "sound":
        yield Sound(request.getfixturevalue("sound_server"))
    elif kind == "serial":
        if board.needs_pty.args[0]:
            pytest.skip("there are no pseudo-terminals here")
        with board.Board() as device:
            yield Serial(device)
    else:
        yield Plain(kind)
