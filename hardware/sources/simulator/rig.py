"""The simulated sensor, amplifier and converter."""

from collections.abc import Iterator

import numpy as np
from scipy import signal

from dsp_core.cleaning.whitening import PUBLISHED_TAPS
from dsp_core.streams.history import History
from dsp_core.streams.resampling import PROCESSING_RATE_HZ, Resampler
from hardware.rig import Rig
from hardware.roles import AXES, SENSOR_ROLES, Role
from hardware.scaling import HIGHEST_CODE, LOWEST_CODE, wired_channel
from hardware.sensor import SENSOR_RANGE_G
from hardware.source import Pacer, Source
from hardware.sources.simulator.noise import Tones, Wave
from hardware.sources.simulator.participant import Participant
from hardware.sources.simulator.scene import SCREENING, Prompt, Scene, Truth
from hardware.stream import Block, Samples, StreamInfo
from hardware.wiring import Input

_BLOCK_S = 0.05
_AMPLIFIER_BAND_HZ = (0.1, 3000.0)
_OVERRANGE = 1.05  # the codes reach this far past the nominal range
_CONVERTER_NOISE_V = {0.2: 12e-6, 1.0: 26e-6, 5.0: 118e-6, 10.0: 229e-6}
_MICROPHONE_NOISE_V = 0.002
_HUM_HARMONICS = (1, 2, 3, 5)
_HUM_SIZES = (1.0, 0.15, 0.3, 0.1)
_TTL_V = 5.0
_TTL_EVERY_S = 10.0
_TTL_HIGH_S = 0.1


class Simulator(Source):
    """The same rig, scene and seed give the same samples. A speed of None runs as fast as it is read.

    `gravity_g` is what a DC-coupled sensor shows at rest on A-P, S-I and M-L. It starts upright.
    """

    patience_s = 60.0

    def __init__(
        self, rig: Rig | None = None, *, seed: int = 0, scene: Scene = SCREENING, speed: float | None = 1.0
    ) -> None:
        self.free_running = speed is not None
        self.gravity_g = np.array([0.0, 1.0, 0.0])
        rig = rig or Rig()
        self._rig = rig
        self._seed = seed
        self._pacer = Pacer(speed)
        self._index = 0
        self._participant = Participant(seed, scene, rig.box.rate_hz)
        self._rng = np.random.default_rng([seed, 1])
        hum_g = np.outer(_HUM_SIZES, scene.hum_g * self._rng.uniform(0.2, 1, len(SENSOR_ROLES)))
        self._hum = Tones(rig.box.rate_hz, rig.box.mains_hz * np.array(_HUM_HARMONICS), np.zeros(len(hum_g)), hum_g)
        self._noise = {role: _SensorNoise(rig, role, seed) for role in rig.roles if role in SENSOR_ROLES}
        low, high = _AMPLIFIER_BAND_HZ
        self._amplifier = signal.butter(1, [low, min(high, 0.45 * rig.box.rate_hz)], "bandpass", fs=rig.box.rate_hz)
        self._amplifier_state = np.zeros((2, len(SENSOR_ROLES)))

    @property
    def truth(self) -> list[Truth]:
        """Everything that has begun in the samples read so far."""
        return [event for event in self._participant.truth if event.onset < self._index]

    def prompt(self, prompt: Prompt | None) -> None:
        """Make the participant act only as prompted from now on, or with None as the scene says.

        Any thread may call this.
        """
        self._participant.prompt(prompt)

    def open(self) -> StreamInfo:
        rig = self._rig
        if self.free_running:  # a process's first read is slow, so a spare simulator does it before the clock starts
            Simulator(rig, speed=None).read()
        channels = tuple(wired_channel(rig, wire, (0.0, self._volts_per_code(wire))) for wire in rig.box.inputs)
        details = {"seed": self._seed}
        return StreamInfo(
            rate_hz=rig.box.rate_hz, channels=channels, dtype="<i2", origin="simulator", rig=rig, details=details
        )

    def start(self) -> None:
        self._pacer.restart()

    def read(self) -> Samples:
        count = round(_BLOCK_S * self._rig.box.rate_hz)
        time = np.arange(self._index, self._index + count) / self._rig.box.rate_hz
        sensed = self._participant.motion(self._index, self._index + count)
        sensed = self._clip_and_amplify(sensed)
        sensed += self._hum.span(self._index, self._index + count)
        codes = np.column_stack([self._convert(wire, sensed, time) for wire in self._rig.box.inputs])
        self._index += count
        self._pacer.wait(count / self._rig.box.rate_hz)
        return codes

    def blocks(self, seconds: float) -> Iterator[Block]:
        """Read for so long, without an acquisition thread."""
        stop = self._index + round(seconds * self._rig.box.rate_hz)
        while self._index < stop:
            start = self._index  # reading moves it on
            yield Block(start, self.read()[: stop - start])

    def _clip_and_amplify(self, motion: Wave) -> Wave:
        """Pass the motion through the sensor's limits and the amplifier, which DC-coupled axes go without."""
        is_direct = self._rig.sensor.coupling == "dc"
        axes = motion[:, :3] + self.gravity_g if is_direct else motion[:, :3]
        motion[:, :3] = axes.clip(-SENSOR_RANGE_G, SENSOR_RANGE_G)
        conditioned, self._amplifier_state = signal.lfilter(*self._amplifier, motion, 0, self._amplifier_state)
        if is_direct:
            conditioned[:, :3] = motion[:, :3]
        return conditioned

    def _convert(self, wire: Input, sensed: Wave, time: Wave) -> Samples:
        if wire.role == "sync":
            is_marking = (time - _TTL_EVERY_S / 2) % _TTL_EVERY_S < _TTL_HIGH_S
            volts = _TTL_V * (is_marking != wire.inverted)
        else:
            volts = sensed[:, SENSOR_ROLES.index(wire.role)] + self._noise[wire.role].take(len(time))
            volts = -volts if wire.inverted else volts
        if wire.role in AXES:
            scale = self._rig.sensor.axis_scale(wire.role)
            volts = scale.zero + volts * scale.per_g
        volts += self._rng.normal(0, _CONVERTER_NOISE_V[self._rig.box.range_for(wire.role)], len(time))
        return np.rint(volts / self._volts_per_code(wire)).clip(LOWEST_CODE, HIGHEST_CODE).astype("<i2")

    def _volts_per_code(self, wire: Input) -> float:
        return self._rig.box.range_for(wire.role) * _OVERRANGE / -LOWEST_CODE


class _SensorNoise:
    """The published models describe the whole rig at 10 kHz, so this noise joins after the amplifier."""

    def __init__(self, rig: Rig, role: Role, seed: int) -> None:
        self._rng = np.random.default_rng([seed, 2, SENSOR_ROLES.index(role)])
        if role == "mic":
            self._taps: tuple[float, ...] = (1.0, 0.0)
            self._size = _MICROPHONE_NOISE_V
            made_at_hz = rig.box.rate_hz
        else:
            made_at_hz = PROCESSING_RATE_HZ
            self._taps = PUBLISHED_TAPS.get(role, PUBLISHED_TAPS["si"])
            self._size = rig.sensor.noise_g_per_root_hz * np.sqrt(made_at_hz / 2) * sum(self._taps)
        self._state = np.zeros(len(self._taps) - 1)
        self._resampler = Resampler(made_at_hz, rig.box.rate_hz)
        self._made = History()

    def take(self, count: int) -> Wave:
        made = self._made
        while made.stop - made.start < count:
            white = self._rng.normal(0, self._size, 4096)
            coloured, self._state = signal.lfilter([1.0], self._taps, white, zi=self._state)
            made.append(self._resampler.push(coloured))
        noise = made.span(made.start, made.start + count)
        made.forget_before(made.start + count)
        return noise
