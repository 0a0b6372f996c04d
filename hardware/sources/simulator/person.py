"""Who a simulated participant is: what stays the same from one of their swallows to the next."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from hardware.sources.simulator.scene import Scene
from hardware.sources.simulator.swallows import Manner

# Healthy swallows last 2.5 ± 1.4 s (Dudik 2013). A log-normal with this median and these two spreads does too.
_MEDIAN_S = 2.17
_SPREAD_BETWEEN = 0.4
_SPREAD_WITHIN = 0.35
_SHORTEST_S = 0.5
_LONGEST_S = 8.0
_FAINTEST_G = 0.005
_TEXTBOOK = Manner(seconds=1.6, rms_g=0.025, click_share=0.08, lowered=-1.7, pitch=-1.7, skew=-1.7)


class Person:
    """The numbers are not from the papers, unless a comment says so."""

    def __init__(self, rng: Generator, scene: Scene) -> None:
        self.is_patient = rng.random() < scene.patient_share
        self.risk = rng.uniform(0.35, 0.8) if self.is_patient else 0.0  # that a swallow is unsafe
        # Nikjoo et al. 2011 counted 2.5 to 3.7 swallows a teaspoon in patients.
        self.extra_swallows = rng.uniform(1.2, 2.6) if self.is_patient else 0.1
        self.saliva_pause_s = rng.uniform(3, 14) if self.is_patient else rng.uniform(1.2, 3)
        self.unasked_pause_s = rng.uniform(90, 400) if self.is_patient else rng.uniform(35, 75)
        self.mouthful_ml = rng.uniform(6, 14) if self.is_patient else rng.uniform(16, 26)
        self.drinking_pause_s = rng.uniform(0.4, 1.5) if self.is_patient else rng.uniform(0.22, 0.4)
        self.voice_hz = rng.uniform(95, 240)
        self.beat_s = 60 / rng.uniform(55, 95)
        self.pulse_g = rng.uniform(0.008, 0.02)
        self.breath_hz = rng.uniform(0.2, 0.33)
        self.breath_g = np.array([rng.uniform(0.001, 0.0025), rng.uniform(0.0003, 0.0009), 0.0003])
        self._usual_s = _MEDIAN_S * np.exp(rng.normal(0, _SPREAD_BETWEEN))
        # Patients' swallows are faint and high-pitched (Movahedi et al.); healthy ones are mostly slow movement.
        self._usual_g = (0.009 if self.is_patient else 0.03) * np.exp(rng.normal(0, 0.55))
        self._click_share = 0.17 if self.is_patient else 0.08
        self._leanings = rng.normal(0, 0.5, 4)
        self._is_textbook = scene.is_textbook
        if scene.is_slow:
            self.saliva_pause_s = 26.0
            self.unasked_pause_s = 400.0
            self.mouthful_ml = 9.0
            self.drinking_pause_s = 1.0

    def manner(self, rng: Generator, *, unsafe: bool) -> Manner:
        if self._is_textbook:
            return replace(_TEXTBOOK, seconds=_TEXTBOOK.seconds * rng.uniform(0.85, 1.15))
        lowered, strength, pitch, skew = (0.9 if unsafe else -0.9) + self._leanings + rng.normal(0, 0.6, 4)
        return Manner(
            seconds=float(np.clip(self._usual_s * np.exp(rng.normal(0, _SPREAD_WITHIN)), _SHORTEST_S, _LONGEST_S)),
            rms_g=max(_FAINTEST_G, self._usual_g * np.exp(0.3 * strength)),
            click_share=self._click_share,
            lowered=lowered,
            pitch=pitch,
            skew=skew,
        )
