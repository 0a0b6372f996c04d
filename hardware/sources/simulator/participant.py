"""A simulated participant's script: what they do, and when."""

from collections import deque
from dataclasses import replace
from math import ceil

import numpy as np

from hardware.sources.simulator import waveforms
from hardware.sources.simulator.noise import Tones, Wave
from hardware.sources.simulator.person import Person
from hardware.sources.simulator.scene import Activity, Prompt, Scene, Truth
from hardware.sources.simulator.swallows import swallow

_NEVER = 2**62  # a sample index that no recording reaches
# Shares of unsafe swallows. Not from the papers: they are low, so that most simulated aspiration is silent.
_COUGH_DURING = 0.04
_COUGH_AFTER = 0.2
_LOOSE_UNPROMPTED_S = 12.0
_LOOSE_IN_TEST_S = 4.5
_LOOSENING_S = 0.5


class Participant:
    """Gives the neck's motion piece by piece, without end. The seed decides the person and the script."""

    def __init__(self, seed: int, scene: Scene, rate_hz: float) -> None:
        self.truth: list[Truth] = []  # in order of onset, and a few seconds ahead of what was given
        self._scene = scene
        self._rate_hz = rate_hz
        who, self._script, self._shapes, self._heart = np.random.default_rng([seed, 0]).spawn(4)
        self._person = Person(who, scene)
        self._beat = waveforms.heartbeat(rate_hz, self._person.pulse_g)
        # Three sines an axis for the head (the spline paper's eq. 21), and one on all axes for breathing.
        head_g = who.uniform(0, [[0.1], [0.3], [0.05]], (3, 3)) * scene.head_motion
        head_hz = who.uniform([[0.37], [0.36], [0.36]], [[0.73], [0.92], [0.92]], (3, 3))
        self._sway = Tones(
            rate_hz,
            hz=np.append(head_hz, self._person.breath_hz),
            cycles=who.random(10),
            sizes=np.vstack([np.repeat(np.eye(3), 3, axis=0) * head_g.reshape(9, 1), self._person.breath_g]),
        )
        self._playing: list[tuple[int, Wave]] = []
        self._new_prompts: deque[Prompt | None] = deque()
        self._prompt: Prompt | None = None
        self._left_ml = 0.0
        self._next_turn = self._after(0, 2, 3)
        self._next_beat = 0
        self._loose_from = self._samples(_LOOSE_UNPROMPTED_S) if scene.comes_loose else _NEVER

    def prompt(self, prompt: Prompt | None) -> None:
        """Act only as prompted from now on, or with None as the scene says. Any thread may call this."""
        self._new_prompts.append(prompt)

    def motion(self, start: int, stop: int) -> Wave:
        out = np.zeros((stop - start, 4))
        if not self._scene.worn:
            return out
        while self._new_prompts:
            self._follow_prompt(self._new_prompts.popleft(), start)
        while self._next_turn < stop:
            self._next_turn = self._take_turn(self._next_turn)
        while self._next_beat < stop:
            self._playing.append((self._next_beat, self._beat))
            self._next_beat += self._samples(self._person.beat_s * self._heart.normal(1, 0.03))
        for onset, wave in self._playing:
            first, last = max(start, onset), min(stop, onset + len(wave))
            if first < last:
                out[first - start : last - start] += wave[first - onset : last - onset]
        self._playing = [(onset, wave) for onset, wave in self._playing if onset + len(wave) > stop]
        out[:, :3] += self._sway.span(start, stop)
        if stop > self._loose_from:
            out *= np.clip(1 - (np.arange(start, stop) - self._loose_from) / self._samples(_LOOSENING_S), 0, 1)[:, None]
        return out

    def _follow_prompt(self, prompt: Prompt | None, now: int) -> None:
        """Finish what has begun, and drop what has not."""
        self._playing = [(onset, wave) for onset, wave in self._playing if onset < now]
        self.truth = [event for event in self.truth if event.onset < now]
        self._prompt = prompt
        self._next_turn = self._after(max([now, *(event.offset for event in self.truth[-3:])]), 1, 2)
        if prompt is None:
            return
        self._left_ml = prompt.volume_ml
        if self._scene.comes_loose and now < self._loose_from:
            is_test = prompt.task in ("sit", "swallow often", "sip", "drink")
            self._loose_from = now + self._samples(_LOOSE_IN_TEST_S) if is_test else _NEVER
        if prompt.task == "sit":
            self._next_turn += self._samples(self._script.uniform(0, self._person.unasked_pause_s))

    def _take_turn(self, at: int) -> int:
        """Do the participant's next action, and return the time of the one after."""
        if self._prompt is None:
            return self._unprompted_turn(at)
        task = self._prompt.task
        if task == "drink":
            self._left_ml -= self._person.mouthful_ml
            after = self._mouthful(at)
            if self._left_ml <= 0 and self._scene.coughs:
                self._distraction(self._after(after, 0.8, 1.2), "cough")
            return after if self._left_ml > 0 else _NEVER
        if task in ("sit", "swallow often"):
            pause_s = self._person.unasked_pause_s if task == "sit" else self._person.saliva_pause_s
            return self._after(self._swallow(at), 0.6 * pause_s, 1.4 * pause_s)
        if task == "sip":
            self._sip(at, chin_tuck=self._prompt.chin_tuck)
        elif task == "swallow saliva":
            self._swallow(at)
        elif task == "cough":
            self._distraction(at, "cough")
        return _NEVER

    def _unprompted_turn(self, at: int) -> int:
        scene = self._scene
        script = self._script
        if scene.swallows and script.random() < scene.drinking_share:
            for _ in range(ceil(90 / self._person.mouthful_ml)):
                at = self._mouthful(at)
            at = self._after(at, 1.5, 2.5)
        elif scene.swallows:
            at = self._after(self._sip(at), 1.5, 2.5)
        if script.random() < scene.distraction_share:
            at = self._distraction(at, scene.distractions[script.integers(len(scene.distractions))])
        return self._after(at, 1.5, 2.5)

    def _sip(self, at: int, *, chin_tuck: bool = False) -> int:
        end = self._swallow(at + self._samples(1.3) if chin_tuck else at)
        for _ in range(min(4, self._script.poisson(self._person.extra_swallows))):
            end = self._swallow(self._after(end, 1.2, 2.5))
        if self._scene.coughs and not chin_tuck:
            end = self._distraction(self._after(end, 0.8, 1.2), "cough")
        if chin_tuck:
            end = self._play(
                "chin_tuck", at, waveforms.chin_tuck(self._shapes, self._rate_hz, (end - at) / self._rate_hz)
            )
        return end

    def _mouthful(self, at: int) -> int:
        """Make one swallow of many in a row, and return the time of the next."""
        pause_s = self._person.drinking_pause_s
        end = self._swallow(at, seconds=self._script.uniform(0.68, 0.85), least_g=0.02)
        return self._after(end, pause_s, 1.25 * pause_s)

    def _swallow(self, at: int, *, seconds: float | None = None, least_g: float = 0.0) -> int:
        script = self._script
        unsafe = script.random() < self._person.risk
        manner = self._person.manner(script, unsafe=unsafe)
        if self._scene.any_size:
            manner = replace(manner, seconds=script.uniform(0.6, 3), rms_g=10 ** script.uniform(-2, -1))
        manner = replace(manner, seconds=seconds or manner.seconds, rms_g=max(least_g, manner.rms_g))
        pas = int(script.integers(3, 9) if unsafe else script.integers(1, 3))
        end = self._play("swallow", at, swallow(self._shapes, self._rate_hz, manner), pas)
        chance = script.random() if unsafe else 1.0
        if chance < _COUGH_DURING:
            return max(end, self._distraction(at + round(script.uniform(0.3, 0.8) * (end - at)), "cough"))
        if chance < _COUGH_DURING + _COUGH_AFTER:
            return self._distraction(self._after(end, 0.8, 2), "cough" if script.random() < 0.7 else "throat_clear")
        return end

    def _distraction(self, at: int, kind: Activity) -> int:
        shapes = self._shapes
        rate_hz = self._rate_hz
        script = self._script
        if kind == "speech":
            wave = waveforms.speech(shapes, rate_hz, script.uniform(0.5, 2.5), self._person.voice_hz)
        elif kind == "chin_tuck":
            wave = waveforms.chin_tuck(shapes, rate_hz, script.uniform(0, 2))
        elif kind == "chewing":
            wave = waveforms.chewing(shapes, rate_hz, script.uniform(4, 9))
        elif kind == "handling":
            wave = waveforms.handling(shapes, rate_hz, script.uniform(1, 4))
        else:
            make = {"cough": waveforms.cough, "throat_clear": waveforms.throat_clear, "tap": waveforms.tap}[kind]
            wave = make(shapes, rate_hz)
        return self._play(kind, at, wave)

    def _play(self, kind: Activity, at: int, wave: Wave, pas: int | None = None) -> int:
        self._playing.append((at, wave))
        self.truth = sorted([*self.truth, Truth(kind, at, at + len(wave), pas)], key=lambda event: event.onset)
        return at + len(wave)

    def _after(self, at: int, least_s: float, most_s: float) -> int:
        return at + self._samples(self._script.uniform(least_s, most_s))

    def _samples(self, seconds: float) -> int:
        return round(seconds * self._rate_hz)
