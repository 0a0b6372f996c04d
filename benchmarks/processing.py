"""How often processing is caught, and how often it is imagined: `processing RECORDINGS [tuning | held-out]`.

RECORDINGS is a folder of the public recordings that `docs/measurements.md` names. Every third file of each set, and
every third seed, was held out while the constants were chosen.
"""

import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import av
import numpy as np
import soundfile
from scipy import signal

from app.screening.simulation import SimulatedRecording
from dsp_core.arrays import Floats
from dsp_core.quality.processing import ProcessingWatch
from hardware.rig import PRESETS
from hardware.sources.simulator.scene import SCENES

RATE_HZ = 48_000
MS = RATE_HZ // 1000
PARTS = {"tuning": (0, 1), "held-out": (2,), "all": (0, 1, 2)}
Source = tuple[str, Floats, int]  # the set's name, the samples and their rate


def sources(folder: Path, part: str) -> Iterator[Source]:
    def chosen(items: list) -> list:
        return [item for k, item in enumerate(items) if k % 3 in PARTS[part]]

    for path in chosen(sorted(folder.glob("neck-piezo/*.csv"))):
        yield "neck-piezo", np.loadtxt(path, delimiter=",", skiprows=1, usecols=1, encoding="utf-8"), 1925
    for name in ("throat-microphone", "throat-speech", "made-to-statistics"):
        for path in chosen(sorted(p for p in (folder / name).iterdir() if p.suffix in (".flac", ".wav"))):
            x, rate_hz = soundfile.read(path, always_2d=True)
            yield name, x[:, 0], rate_hz
    for seed, scene in chosen(list(enumerate(["screening", "bedside-mix", "meal", "drinking"] * 3))[:9]):
        x = SimulatedRecording(PRESETS["microphone"], seed=seed, seconds=30, scene=SCENES[scene]).array()
        yield "simulator", x[:, 0], 40_000
        yield "simulator", x[:, 2], 40_000


def at_rate(x: Floats, from_hz: int, to_hz: int = RATE_HZ) -> Floats:
    """Resample, and scale to a peak of 1."""
    y = signal.resample_poly(x - x.mean(), to_hz, from_hz) + x.mean()
    return y / np.abs(y).max()


def rounded(x: Floats) -> Floats:
    return np.round(np.clip(x, -1, 1) * 2**15) / 2**15


def is_flagged(x: Floats, rate_hz: int = RATE_HZ) -> bool:
    return bool(ProcessingWatch(rate_hz).push(x))


def noise(rng: np.random.Generator, size: int, colour: str) -> Floats:
    x = rng.standard_normal(size)
    if colour == "pink":
        x = np.fft.irfft(np.fft.rfft(x) / np.sqrt(np.arange(size // 2 + 1) + 20 * size / RATE_HZ), size)
    elif colour == "low":
        x = signal.lfilter(*signal.butter(2, 1200, fs=RATE_HZ), x)
    return x / x.std()


def envelope(x: Floats) -> Floats:
    """The RMS of the last 10 ms, every millisecond."""
    return np.sqrt(signal.lfilter(np.full(10, 0.1), 1, np.mean(x[: x.size // MS * MS].reshape(-1, MS) ** 2, axis=1)))


def floor_of(x: Floats) -> float:
    return float(np.percentile(envelope(x), 20))


def follow(x: Floats, wanted: Floats, up_ms: float, down_ms: float) -> Floats:
    """A gain for each sample, which follows one that is wanted for each millisecond."""
    gains = [float(wanted[20])]
    for target in wanted.tolist():
        gains.append(gains[-1] + (target - gains[-1]) / (up_ms if target > gains[-1] else down_ms))
    return np.interp(np.arange(x.size) / MS, np.arange(len(gains)), gains)


def gate(x: Floats, closed: float, attack_ms: int, hold_ms: int, release_ms: int, codes: int = 0) -> Floats:
    """A gate that opens 8 dB above the floor. The release takes five time constants."""
    level = envelope(x)
    is_open = np.convolve(level > 2.5 * floor_of(x), np.ones(hold_ms + 1))[: level.size] > 0
    y = x * follow(x, np.where(is_open, 1.0, closed), attack_ms, release_ms / 5)
    return y + np.random.default_rng(0).integers(-codes, codes + 1, x.size) / 2**15


def agc(x: Floats, attack_ms: int, release_ms: int) -> Floats:
    """Automatic gain that holds down whatever is 6 dB above the floor."""
    wanted_db = -20 * np.log10(np.maximum(envelope(x) / (2 * floor_of(x)), 1))
    return x * 10 ** (follow(x, wanted_db, release_ms, attack_ms) / 20)


def running_rms(x: Floats, time_ms: float) -> Floats:
    """The RMS at each sample, with this time constant, as a multiple of its median."""
    keep = np.exp(-1 / (time_ms * MS))
    level = np.sqrt(signal.lfilter([1 - keep], [1, -keep], x**2, zi=[keep * np.mean(x[: 20 * MS] ** 2)])[0]) + 1e-9
    return level / np.median(level)


def soft_gate(x: Floats, threshold: float, closed: float, smoothing_ms: int) -> Floats:
    """A gate whose threshold is so near the median level that noise can open it."""
    keep = np.exp(-1 / (smoothing_ms * MS))
    return x * signal.lfilter([1 - keep], [1, -keep], np.where(running_rms(x, 20) > threshold, 1, closed))


def limit(x: Floats, ceiling: float, time_ms: int) -> Floats:
    """Hold the level under a multiple of its median."""
    return x * np.minimum(1, ceiling / running_rms(x, time_ms))


def fast_agc(x: Floats, strength: float, time_ms: int) -> Floats:
    """Pull the level towards its median from either side. A strength of 1 pulls it all the way."""
    return x / np.maximum(running_rms(x, time_ms), 0.3) ** strength


def subtract(x: Floats, times: float) -> Floats:
    """Subtract a multiple of the floor's power spectrum."""
    spectra = signal.stft(x, nperseg=1024)[2]
    power = np.abs(spectra) ** 2 + 1e-30
    floor = np.percentile(power, 30, axis=1, keepdims=True) / -np.log(0.7)
    return signal.istft(spectra * np.sqrt(np.maximum(1 - times * floor / power, 1e-3)))[1]


def ffmpeg(x: Floats, name: str, options: str = "") -> Floats:
    """One of FFmpeg's filters. Its options may name a threshold, `{over}`, 10 dB above the floor."""
    over = max(3 * floor_of(x), 0.001)
    graph = av.filter.Graph()
    graph.link_nodes(
        graph.add_abuffer(format="dbl", sample_rate=RATE_HZ, layout="mono"),
        graph.add(name, options.format(over=over, floor_db=np.clip(20 * np.log10(over / 3), -80, -20)) or None),
        graph.add("aformat", "sample_fmts=dbl"),
        graph.add("abuffersink"),
    ).configure()
    frame = av.AudioFrame.from_ndarray(x[None], format="dbl", layout="mono")
    frame.sample_rate, frame.pts = RATE_HZ, 0
    graph.push(frame)
    graph.push(None)
    blocks = []
    while True:
        try:
            blocks.append(graph.pull().to_ndarray()[0])
        except EOFError:
            return np.concatenate(blocks)


GATE_TIMES_MS = ((1, 20, 20), (2, 100, 100), (5, 250, 50), (10, 50, 400))  # attack, hold, release
PROCESSORS: dict[str, list[Callable[[Floats], Floats]]] = {  # the recordings take the settings in turn
    **{
        f"Gate to {name}": [
            partial(gate, closed=closed, attack_ms=a, hold_ms=h, release_ms=r, codes=codes) for a, h, r in GATE_TIMES_MS
        ]
        for name, closed, codes in (("zero", 0, 0), ("two codes", 0, 2), ("-40 dB", 0.01, 0), ("-20 dB", 0.1, 0))
    },
    "AGC, release 0.3 to 3 s": [partial(agc, attack_ms=a, release_ms=r) for a, r in ((5, 300), (10, 1000), (30, 3000))],
    "Spectral subtraction": [partial(subtract, times=times) for times in (1.5, 3)],
    "agate": [partial(ffmpeg, name="agate", options="threshold={over}:ratio=" + r) for r in ("2", "10")],
    "acompressor": [
        partial(ffmpeg, name="acompressor", options="threshold={over}:ratio=8:release=" + r) for r in ("250", "2000")
    ],
    "afftdn": [partial(ffmpeg, name="afftdn", options="nf={floor_db}:nr=" + r) for r in ("12", "30")],
    "dynaudnorm": [partial(ffmpeg, name="dynaudnorm", options=options) for options in ("", "f=150:g=7")],
    **{name: [partial(ffmpeg, name=name)] for name in ("anlmdn", "speechnorm", "compand")},
}
FAST_PROCESSORS: dict[str, list[Callable[[Floats], Floats]]] = {  # every recording takes every setting
    "Limiter, 5 to 50 ms": [
        partial(limit, ceiling=c, time_ms=t) for c, t in ((1.5, 20), (2, 10), (2, 50), (3, 5), (5, 10))
    ],
    "Fast AGC, 20 to 100 ms": [
        partial(fast_agc, strength=s, time_ms=t) for s, t in ((0.5, 20), (0.7, 20), (0.6, 50), (1, 50), (1, 100))
    ],
}
SOFT_GATES = ((1.1, 0.3, 50), (1.15, 0.2, 150), (1.2, 0.1, 100), (1.2, 0.03, 30), (1.3, 0.25, 200), (1.5, 0.05, 12))


def unprocessed(recordings: list[Source], rng: np.random.Generator) -> Iterator[tuple[str, bool]]:
    for name, x, rate_hz in recordings:
        for to_hz, peaks in ((48_000, (0.9, 0.03)), (44_100, (0.3, 0.1))):
            y = at_rate(x, rate_hz, to_hz)
            for peak in peaks:
                yield name, is_flagged(peak * y, to_hz)
                yield name, is_flagged(rounded(peak * y), to_hz)
        y = 0.3 * at_rate(x - x.mean(), rate_hz)
        time_s = np.arange(y.size) / RATE_HZ
        for colour in ("white", "pink", "low"):
            extra = noise(rng, y.size, colour) * floor_of(y) * rng.uniform(1, 10)
            breath = np.sin(np.pi * time_s / rng.uniform(1.5, 5)) ** 2
            yield (
                "With a fan switched on and off",
                is_flagged(rounded(y + extra * (time_s / rng.uniform(2, 6) % 2 > 1))),
            )
            yield "With breathing", is_flagged(rounded(y + extra * breath))
        yield "With hum", is_flagged(rounded(y + 0.02 * np.sin(2 * np.pi * 50 * time_s) ** 3))
    piezo = [(x, rate_hz) for name, x, rate_hz in recordings if name == "neck-piezo"]
    for k in range(24):
        files = [piezo[i] for i in rng.choice(len(piezo), 4, replace=False)]
        parts = [signal.resample_poly(x - x.mean(), RATE_HZ, rate) / 6 + k % 2 * x.mean() / 6 for x, rate in files]
        colour, size = ("white", "pink")[k // 2 % 2], 10 ** rng.uniform(-4, -1.5)
        if k % 3 == 1:
            parts = [piece for x in parts for piece in (size * noise(rng, 3 * RATE_HZ, colour), x)]
        y = np.concatenate(parts)
        yield "Piezo files joined", is_flagged(rounded(y + size * noise(rng, y.size, colour) if k % 3 == 2 else y))


def has_two_sounds(x: Floats) -> bool:
    """Whether two sounds or more are a second apart and 12 dB above the floor."""
    return bool(np.any(np.diff(np.flatnonzero(envelope(x) > 4 * floor_of(x))) > 1000))


def high_passed(x: Floats, rate_hz: int, cutoff_hz: int) -> Floats:
    sos = signal.butter(2, cutoff_hz, "high", fs=rate_hz, output="sos")
    return 0.5 * at_rate(signal.sosfilt(sos, x - x.mean()), rate_hz)


def processed(recordings: list[Source]) -> Iterator[tuple[str, bool]]:
    """Process each recording that has two sounds."""
    for k, (_, x, rate_hz) in enumerate(recordings):
        if has_two_sounds(y := high_passed(x, rate_hz, 60)):
            for name, settings in PROCESSORS.items():
                yield name, is_flagged(rounded(settings[k % len(settings)](y)))


def processed_fast(recordings: list[Source]) -> Iterator[tuple[str, bool]]:
    """Gate every recording and level those with two sounds, with and without their slow movement."""
    for _, x, rate_hz in recordings:
        for y in (0.5 * at_rate(x - np.median(x), rate_hz), high_passed(x, rate_hz, 60)):
            kind = "with sounds" if (has_sounds := has_two_sounds(y)) else "with one sound or none"
            for setting in SOFT_GATES:
                yield f"Soft gate near the floor, {kind}", is_flagged(rounded(soft_gate(y, *setting)))
            for name, settings in FAST_PROCESSORS.items() if has_sounds else ():
                for process in settings:
                    yield name, is_flagged(rounded(process(y)))


def show(title: str, results: Iterator[tuple[str, bool]]) -> None:
    rows = defaultdict(list)
    for name, flagged in results:
        rows[name].append(flagged)
    print(f"\n| {title} | Flagged |\n|---|---|")
    for name, flags in rows.items():
        print(f"| {name} | {sum(flags)} of {len(flags)} |", flush=True)


def share_of_a_core() -> float:
    blocks = (0.01 * np.random.default_rng(0).standard_normal(60 * RATE_HZ)).reshape(-1, 50 * MS)
    watch, began = ProcessingWatch(RATE_HZ), time.process_time()
    for block in blocks:
        watch.push(block)
    return (time.process_time() - began) / 60


if __name__ == "__main__":
    print(f"{share_of_a_core():.2%} of a core at 48 kHz, in blocks of 50 ms")
    found = list(sources(Path(sys.argv[1]), sys.argv[2] if len(sys.argv) > 2 else "all"))
    show("Unprocessed", unprocessed(found, np.random.default_rng(0)))
    show("Processed", processed(found))
    show("Processed fast", processed_fast(found))
