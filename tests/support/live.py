"""Start and end a live screening, and check what it stored."""

import numpy as np

from app.model_files import load_model
from app.screening.live.screening import Alarm, LiveScreening
from app.screening.simulation import SimulatedRecording
from app.session.reader import Session
from hardware.rig import Rig
from hardware.stream import Block
from tests.support.commands import wait_until
from tests.support.scripted_driver import all_counters


def begin(source, path, **options):
    return LiveScreening(source, load_model(), path=path, **options)


def finish(live):
    """Gives the messages of its alarms."""
    live.stop()
    wait_until(lambda: live.is_done)
    return [event.message for event in live.poll() if isinstance(event, Alarm)]


def holds_the_simulation(path, samples=None):
    with Session(path) as session:
        expected = SimulatedRecording(Rig(), seed=0, seconds=session.duration_s).array()
        return np.array_equal(session.array(), expected) and session.samples == (samples or session.samples)


def misplaced_samples(session):
    """How many stored values are not what the scripted device's counters held in that channel at that index."""
    blocks = (item for item in session.read() if isinstance(item, Block))
    return sum(np.count_nonzero(b.samples != all_counters(b.start, *b.samples.shape).T) for b in blocks)
