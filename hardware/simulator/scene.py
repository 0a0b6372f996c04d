"""A simulated participant: who they are, what they do and when."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hardware.simulator import waveforms
from hardware.simulator.waveforms import Wave

Kind = Literal["swallow", "speech", "cough", "chin_tuck", "tap"]


@dataclass(frozen=True)
class Truth:
    kind: Kind
    onset: int
    offset: int
    pas: int | None = None  # a swallow's Penetration-Aspiration score; 3 and more is unsafe


@dataclass(frozen=True)
class Scene:
    swallows: bool = True
    any_size: bool = False  # 0.6 to 3 s and 0.01 to 0.1 g rms, not the participant's own usual swallow
    distractions: tuple[Kind, ...] = ("speech", "speech", "cough", "tap", "chin_tuck")
    distraction_share: float = 0.3  # of the pauses between swallows
    head_motion: float = 0.03  # as a share of the spline paper's model (eq. 21)
    hum_g: float = 0.002  # at most
    worn: bool = True


SCREENING = Scene()
BEDSIDE_MIX = Scene(any_size=True, distraction_share=0.8, head_motion=1.0, hum_g=0.02)
NO_SWALLOWS = replace(BEDSIDE_MIX, swallows=False)
REST = Scene(swallows=False, distraction_share=0.0)
SENSOR_ALONE = replace(REST, worn=False, hum_g=0.0)
SCENES = {
    "screening": SCREENING,
    "bedside-mix": BEDSIDE_MIX,
    "no-swallows": NO_SWALLOWS,
    "rest": REST,
    "sensor-alone": SENSOR_ALONE,
}


class Participant:
    """Gives the neck's motion piece by piece, without end. The seed decides the person and the script."""

    def __init__(self, seed: int, scene: Scene, rate_hz: float) -> None:
        self.truth: list[Truth] = []  # in order of onset, and a few seconds ahead of what was given
        self._scene, self._rate_hz = scene, rate_hz
        person, self._script, self._shapes, self._heart = np.random.default_rng([seed, 0]).spawn(4)
        self._risk = person.uniform(0.25, 0.75)
        self._traits = person.normal(0, 0.6, waveforms.TRAITS)
        self._usual_s = person.uniform(0.9, 1.6)
        self._pitch_hz = person.uniform(95, 240)
        self._beat_s = 60 / person.uniform(55, 95)
        self._beat = waveforms.heartbeat(rate_hz, person.uniform(0.002, 0.008))
        # Three sines an axis for the head, and a fourth for breathing.
        head_g = person.uniform(0, [[0.1], [0.3], [0.05]], (3, 3)) * scene.head_motion
        head_hz = person.uniform([[0.37], [0.36], [0.36]], [[0.73], [0.92], [0.92]], (3, 3))
        self._sway_g = np.column_stack([head_g, person.uniform(0.001, 0.004, 3)])
        self._sway_hz = np.column_stack([head_hz, np.full(3, person.uniform(0.2, 0.33))])
        self._sway_phase = person.uniform(0, 1, (3, 4))
        self._playing: list[tuple[int, Wave]] = []
        self._next_turn = self._samples(self._script.uniform(2, 3))
        self._next_beat = 0

    def motion(self, start: int, stop: int) -> Wave:
        out = np.zeros((stop - start, 4))
        if not self._scene.worn:
            return out
        while self._next_turn < stop:
            self._take_turn()
        while self._next_beat < stop:
            self._playing.append((self._next_beat, self._beat))
            self._next_beat += self._samples(self._beat_s * self._heart.normal(1, 0.03))
        for onset, wave in self._playing:
            first, last = max(start, onset), min(stop, onset + len(wave))
            if first < last:
                out[first - start : last - start] += wave[first - onset : last - onset]
        self._playing = [(onset, wave) for onset, wave in self._playing if onset + len(wave) > stop]
        cycles = np.multiply.outer(np.arange(start, stop) / self._rate_hz, self._sway_hz) + self._sway_phase
        out[:, :3] += (self._sway_g * np.sin(2 * np.pi * cycles)).sum(axis=2)
        return out

    def _take_turn(self) -> None:
        script, at = self._script, self._next_turn
        if self._scene.swallows:
            at = self._swallow(at) + self._samples(script.uniform(1.5, 2.5))
        if script.random() < self._scene.distraction_share:
            at = self._distraction(at, self._scene.distractions[script.integers(len(self._scene.distractions))])
        self._next_turn = at + self._samples(script.uniform(1.5, 2.5))

    def _swallow(self, at: int) -> int:
        script = self._script
        unsafe = script.random() < self._risk
        traits = (0.8 if unsafe else -0.8) + self._traits + script.normal(0, 0.7, waveforms.TRAITS)
        if self._scene.any_size:
            seconds, rms_g = script.uniform(0.6, 3), 10 ** script.uniform(-2, -1)
        else:
            seconds, rms_g = self._usual_s * script.uniform(0.8, 1.25), 0.04 * np.exp(0.28 * traits[1])
        wave = waveforms.swallow(self._shapes, self._rate_hz, seconds, rms_g, traits)
        end = self._play("swallow", at, wave, int(script.integers(3, 9) if unsafe else script.integers(1, 3)))
        if unsafe and script.random() < 0.25:
            return self._distraction(end + self._samples(script.uniform(0.8, 2)), "cough")
        return end

    def _distraction(self, at: int, kind: Kind) -> int:
        shapes, rate_hz = self._shapes, self._rate_hz
        if kind == "speech":
            wave = waveforms.speech(shapes, rate_hz, self._script.uniform(0.5, 2.5), self._pitch_hz)
        elif kind == "chin_tuck":
            wave = waveforms.chin_tuck(shapes, rate_hz, self._script.uniform(0, 2))
        else:
            wave = (waveforms.cough if kind == "cough" else waveforms.tap)(shapes, rate_hz)
        return self._play(kind, at, wave)

    def _play(self, kind: Kind, at: int, wave: Wave, pas: int | None = None) -> int:
        self._playing.append((at, wave))
        self.truth.append(Truth(kind, at, at + len(wave), pas))
        return at + len(wave)

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)
