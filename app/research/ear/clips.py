"""A sound with its labels, and the real ones that the ear may learn from."""

import csv
import zlib
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.random import Generator
from scipy import ndimage, signal

from dsp_core.arrays import Flags, Floats
from dsp_core.detection.frames import FRAME_HZ, FRAME_SAMPLES, PERIODICITY, SOUND, FrameMeter
from dsp_core.streams.resampling import PROCESSING_RATE_HZ, resample
from dsp_core.streams.stage import run_whole

RATE_HZ = PROCESSING_RATE_HZ
UNKNOWN = np.nan

# What a frame is labelled, for each of the ear's outputs: a cough; a cough or a throat clear; voice; any moving air.
Label = tuple[float, float, float, float]
NOTHING: Label = (0, 0, 0, 0)
COUGH: Label = (1, 1, 0, 1)
CLEARING: Label = (UNKNOWN, 1, 0, 1)
VOICE: Label = (0, 0, 1, 1)
BREATH: Label = (0, 0, 0, 1)
_UNMARKED: Label = (0, 0, UNKNOWN, UNKNOWN)  # a real sound. To call it no breath would teach the ear what is synthetic

FOLDS = 5
HELD_OUT = 0  # the fold of people whom no training sees

# Recordings with no marked cough whose loud sounds look like throat clears. They are model-labelled, by spectrogram.
_THROAT_CLEARS = ("155af887", "2c66fe90", "4fe17182", "5f792a55", "c98b76a0", "d43e0849")
_CLEARING_RANGE = 3e-3  # of such a recording's peak power: anything fainter is not its throat clear

_VOICE_PERIODICITY = 0.8
_VOICE_FRAMES = 4
_LOUD = 10.0  # times the power of a recording's quiet frames
_BOUT_PAUSE_S = 0.4


@dataclass(frozen=True)
class Clip:
    wave: Floats
    labels: Floats  # frames x outputs

    @classmethod
    def of(cls, wave: Floats, label: Label) -> "Clip":
        return cls(wave, np.tile(np.array(label, float), (-(-len(wave) // FRAME_SAMPLES), 1)))

    def part(self, start: int, stop: int) -> "Clip":
        """Return these frames, faded in and out."""
        wave = self.wave[max(0, start) * FRAME_SAMPLES : stop * FRAME_SAMPLES]
        fade = signal.windows.tukey(len(wave), min(1.0, 2 * FRAME_SAMPLES / len(wave)))
        return Clip(wave * fade, self.labels[max(0, start) : stop])

    def at_speed(self, speed: float) -> "Clip":
        down = round(40 * speed)
        wave = signal.resample_poly(self.wave, 40, down)
        frames = (np.arange(-(-len(wave) // FRAME_SAMPLES)) + 0.5) * down / 40
        return Clip(wave, self.labels[np.minimum(frames.astype(int), len(self.labels) - 1)])


@dataclass(frozen=True)
class RealSounds:
    with_coughs: list[Clip]
    without: list[Clip]
    throat_speech: list[Clip]
    coughs: list[Clip]  # one each
    bouts: list[Clip]
    clears: list[Clip]
    vowels: list[Floats]


def pick(rng: Generator, clips: list[Clip]) -> Clip:
    return clips[rng.integers(len(clips))]


def fold_of(person: str) -> int:
    return zlib.crc32(person.encode()) % FOLDS


def marked_coughs(folder: Path) -> dict[str, list[tuple[float, float]]]:
    """Return each file's coughs, in seconds."""
    coughs = defaultdict(list)
    with (folder / "labels.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            coughs[row["file"]].append((float(row["onset_s"]), float(row["offset_s"])))
    return coughs


def read_real_sounds(recordings: Path, left_out: tuple[int, ...] = (HELD_OUT,)) -> RealSounds:
    """Read the two sets whose licences allow it. COUGHVID has one recording a person."""
    real = RealSounds([], [], [], [], [], [], [])
    marked = marked_coughs(recordings / "cough-sounds")
    for path in sorted((recordings / "cough-sounds").glob("*.flac")):
        if fold_of(path.stem) in left_out:
            continue
        spans = np.round(np.array(marked[path.name]).reshape(-1, 2) * FRAME_HZ).astype(int)
        clip = _labelled(path, spans)
        (real.with_coughs if len(spans) else real.without).append(clip)
        real.coughs.extend(clip.part(start - 1, stop + 1) for start, stop in spans)
        real.clears.extend(
            clip.part(start - 2, stop + 4) for start, stop in _runs(clip.labels[:, 1] > clip.labels[:, 0])
        )
        pauses = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] > _BOUT_PAUSE_S * FRAME_HZ) + 1
        real.bouts.extend(clip.part(bout[0, 0] - 2, bout[-1, 1] + 4) for bout in np.split(spans, pauses) if len(bout))
    real.throat_speech.extend(_labelled(path) for path in sorted((recordings / "throat-speech").glob("*.wav")))
    for clip in (*real.without, *real.throat_speech):
        real.vowels.extend(clip.part(start, stop).wave for start, stop in _runs(clip.labels[:, 2] == 1, 10))
    return real


def _runs(flags: Flags, shortest: int = 6) -> list[tuple[int, int]]:
    runs = ndimage.find_objects(ndimage.label(flags)[0])
    return [(run.start, run.stop) for (run,) in runs if run.stop - run.start >= shortest]


def _labelled(path: Path, coughs: Floats | tuple[()] = ()) -> Clip:
    """Read a recording, and label its marked coughs. Voice is labelled by its periodicity, not by a person."""
    wave, rate_hz = soundfile.read(path)
    clip = Clip.of(resample(wave - wave.mean(), rate_hz, RATE_HZ), _UNMARKED)
    frames = run_whole(FrameMeter(), clip.wave)[: len(clip.labels)]
    labels = clip.labels[: len(frames)]
    power = frames[:, SOUND]
    is_loud = power > max(_LOUD * np.quantile(power, 0.1), 1e-4 * power.max())
    is_periodic = frames[:, PERIODICITY] > _VOICE_PERIODICITY
    labels[~ndimage.binary_dilation(is_periodic & is_loud, np.ones(15)), 2] = 0
    labels[ndimage.binary_opening(is_periodic & is_loud, np.ones(_VOICE_FRAMES))] = VOICE
    if path.stem in _THROAT_CLEARS:
        labels[:, 1:] = UNKNOWN
        labels[ndimage.binary_closing(power > _CLEARING_RANGE * power.max(), np.ones(4))] = (0, *CLEARING[1:])
    for start, stop in coughs:
        labels[max(0, start - 1) : stop + 4] = UNKNOWN
    for start, stop in coughs:
        labels[start:stop] = COUGH
    return clip
