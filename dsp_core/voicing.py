"""Speech and coughs: stretches where the neck carries more sound than movement.

Arrays of frames are frames x channels x columns, as `dsp_core.frames` lays them out. Constants are ours.
"""

import numpy as np
from numpy.typing import NDArray

from dsp_core._kernel import Flags, Floats, kernel
from dsp_core.frames import FRAME_HZ, HIGH, LOW, MIDDLE, PERIODICITY, SOUND

NEITHER, SPEECH, COUGH = 0, 1, 2
PAUSE_FRAMES = 16  # a shorter silence is between syllables, or between the blasts of one bout

_LOUD = 4.0  # times the resting sound, which takes in any steady hum
_SHORTEST_FRAMES = 5  # anything briefer is a tap, or the click of a swallow
# Dominance is sound energy over movement energy. The briefer a sound, the more it takes to tell it from
# a swallow's own: 1.5 from 0.4 s up, 6 at 0.2 s.
_LEAST_DOMINANCE = 1.5
_BRIEF_FRAMES = 20
_VOICE_PERIODICITY = 0.75  # weighted by power, over a whole stretch
_LONGEST_STEADY_FRAMES = 4 * FRAME_HZ  # no voice holds one loudness for longer
_LONGEST_BLAST_FRAMES = FRAME_HZ
_BLAST_RISE = 20.0  # in power, within 60 ms: the glottis bursts open
_SURE_DOMINANCE = 10.0  # no swallow is this much sound, however it starts

_FRAME_PERIODICITY = 0.85  # a single frame needs more, since narrow-band noise is briefly periodic
_VOICED_SHARE = 0.1  # of the movement's power: fainter voice changes no feature


def find_voice(frames: Floats) -> Flags:
    """Which frames of one channel (frames x columns) hold vocalization.

    Sound that lasts through them all is taken for hum, so include a little rest.
    """
    return _voiced_frames(frames, np.sort(frames[:, SOUND])[len(frames) // 10] if len(frames) else 0.0)


@kernel
def _voiced_frames(frames: Floats, floor: float) -> Flags:
    voiced, run = np.zeros(len(frames), np.bool_), 0
    for i in range(len(frames)):
        first, last, movement = max(0, i - 4), min(len(frames), i + 5), 0.0
        for j in range(first, last):
            movement += (frames[j, LOW] + frames[j, MIDDLE] + frames[j, HIGH]) / (last - first)
        is_loud = frames[i, SOUND] > max(_LOUD * floor, _VOICED_SHARE * movement)
        run = run + 1 if is_loud and frames[i, PERIODICITY] > _FRAME_PERIODICITY else 0
        if run >= _SHORTEST_FRAMES - 1:
            voiced[max(0, i - run) : i + 2] = True
    return voiced


@kernel
def find_sounds(frames: Floats, smoothed: Floats, levels: Floats) -> NDArray[np.int64]:
    """Rows of (start, stop, SPEECH or COUGH), in frames. `levels` are the resting ones, by channel."""
    found, count = np.empty((len(frames) // PAUSE_FRAMES + 1, 3), np.int64), 0
    sound, movement, periodicity = _loudest(frames, smoothed, levels)
    start, stop = -1, -1
    for i in range(len(frames) + PAUSE_FRAMES):
        if i < len(frames) and _sounding(sound[i], movement[i]):
            start, stop = i if start < 0 else start, i + 1
        elif start >= 0 and i + 1 - stop >= PAUSE_FRAMES:
            kind = _classify(sound, movement, periodicity, start, stop)
            if kind != NEITHER:
                found[count, 0], found[count, 1], found[count, 2] = start, stop, kind
                count += 1
            start = -1
    return found[:count]


@kernel
def _sounding(sound: float, movement: float) -> bool:
    return sound > _LOUD and sound > movement


@kernel
def _loudest(frames: Floats, smoothed: Floats, levels: Floats) -> tuple[Floats, Floats, Floats]:
    """Sound, movement and periodicity on each frame's loudest channel, in units of its resting sound."""
    sound, movement, periodicity = np.empty(len(frames)), np.empty(len(frames)), np.empty(len(frames))
    per_rest = np.empty(len(levels))
    for channel in range(len(levels)):
        per_rest[channel] = 1 / levels[channel, SOUND]
    for i in range(len(frames)):
        best, loudest = 0, 0.0
        for channel in range(len(levels)):
            own = frames[i, channel, SOUND] * per_rest[channel]
            best, loudest = channel if own > loudest else best, max(loudest, own)
        sound[i], periodicity[i] = loudest, frames[i, best, PERIODICITY]
        movement[i] = (smoothed[i, best, LOW] + smoothed[i, best, MIDDLE] + smoothed[i, best, HIGH]) * per_rest[best]
    return sound, movement, periodicity


@kernel
def _classify(sound: Floats, movement: Floats, periodicity: Floats, start: int, stop: int) -> int:
    peak, moved = 0.0, 0.0
    for i in range(max(0, start - 10), min(len(sound), stop + 10)):
        moved += movement[i]
        peak = max(peak, sound[i] if start <= i < stop else 0.0)
    sounding, run, longest, energy, periodic_energy, bursts = 0, 0, 0, 0.0, 0.0, False
    for i in range(start, stop):
        run = run + 1 if _sounding(sound[i], movement[i]) and sound[i] > peak / 300 else 0
        if run:
            sounding, longest = sounding + 1, max(longest, run)
            energy, periodic_energy = energy + sound[i], periodic_energy + sound[i] * periodicity[i]
            bursts |= sound[i] > peak / 4 and sound[i] > _BLAST_RISE * sound[max(0, i - 3)]
    if longest < _SHORTEST_FRAMES or energy < moved * _LEAST_DOMINANCE * max(1, _BRIEF_FRAMES / sounding) ** 2:
        return NEITHER
    if periodic_energy > _VOICE_PERIODICITY * energy:
        is_hum = longest > _LONGEST_STEADY_FRAMES and peak < 2 * energy / sounding
        return NEITHER if is_hum else SPEECH
    if longest > _LONGEST_BLAST_FRAMES:
        return NEITHER
    return COUGH if bursts or energy > moved * _SURE_DOMINANCE else NEITHER
