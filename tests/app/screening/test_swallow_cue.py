"""The provisional cue that a swallow has begun."""

import numpy as np
import pytest

from app.model_files import load_model
from app.screening.live.screening import LiveScreening
from app.screening.pipeline.engine import Engine
from app.screening.pipeline.verdicts import judging_by
from app.session.annotations import Swallow
from hardware.sources.replay import Replay
from hardware.stream import Block, Gap
from tests.support import synthetic as s
from tests.support.commands import wait_until
from tests.support.recordings import InMemory

STEP = s.RATE // 50


def one_swallow(seconds=9):
    """From 4 to 6 s, on a pulse."""
    rng = np.random.default_rng(0)
    return InMemory(s.scene(rng, 9, (0, s.pulse(9)), (4, s.swallow(rng, 2)))[: round(seconds * s.RATE)])


def test_the_cue_stands_from_soon_after_the_onset_until_the_event():
    recording = one_swallow()
    engine = Engine(recording.info, judging_by(load_model()))
    events = []
    cued = []
    for at in range(0, recording.samples, STEP):
        events += engine.push(Block(at, recording.x[at : at + STEP]))
        if engine.swallow_under_way:
            cued.append(at + STEP)
    (swallow,) = events
    assert isinstance(swallow, Swallow)
    assert 4.0 < cued[0] / s.RATE <= 4.3
    assert cued == list(range(cued[0], swallow.decided, STEP))


def test_a_gap_ends_the_cue():
    recording = one_swallow(5)
    engine = Engine(recording.info, judging_by(load_model()))
    engine.push(Block(0, recording.x))
    assert engine.swallow_under_way
    engine.push(Gap(recording.samples, recording.samples + 10, "made for a test"))
    assert not engine.swallow_under_way


@pytest.mark.slow
def test_a_live_screening_shows_the_cue_and_drops_it_when_it_ends():
    recording = one_swallow(5.5)
    live = LiveScreening(Replay(recording.info, recording.read, speed=4.0), load_model())
    wait_until(lambda: live.swallow_under_way or live.has_ended)
    assert live.acquired > 4 * s.RATE
    assert not live.has_ended
    wait_until(lambda: live.is_done)
    assert not live.swallow_under_way
