"""Speech and coughs, told apart from the clicks of a swallow.

A cough bursts out of silence and dies away slowly, and most come in bouts. That shape survives clipping, which turns
sound into false movement. Arrays of frames are frames x channels x columns.
A sound's dominance is its energy over that of the movement that comes with it.
"""

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Floats
from dsp_core.detection.frames import FRAME_HZ, HIGH, LOW, MIDDLE, MOVEMENT, PERIODICITY, SOUND
from dsp_core.kernels import kernel
from dsp_core.median import median

Sounds = NDArray[np.int64]  # rows of (start, stop, kind), in frames

NOISE = 0
SPEECH = 1
COUGH = 2
_UNREPORTED = -1

# All the constants are chosen by judgement.
PAUSE_FRAMES = 16  # a shorter silence is between syllables, or between the blasts of one bout
COUGH_PAUSE_FRAMES = 25  # once a bout is known, a later blast may still belong to it
AUDIBLE = 4.0  # times the power of the resting sound, which takes in any steady hum
_LOUD = 20.0  # in the same unit: the least for a cough, or for a noise worth reporting
_SHORTEST_FRAMES = 5  # anything briefer is a tap, or the click of a swallow
_VOICE_PERIODICITY = 0.75  # a correlation: a voice repeats itself, and a cough's rush of air does not

# Speech.
_SPEECH_DOMINANCE = 1.5  # a voice is more sound than movement, and a swallow is not
_BRIEF_FRAMES = 20  # a briefer voice needs more, to be told from a swallow's own sound: 6 at 0.2 s
_SYLLABLE_RANGE = 300.0  # a factor in power: what is this far below the peak is only the sound's echo
_AROUND_SOUND_FRAMES = 10  # movement this near, each way, counts as coming with the sound
_LONGEST_STEADY_FRAMES = 4 * FRAME_HZ  # no voice holds one loudness for longer, so that is hum
_STEADY_PEAK = 2.0  # times its mean power: a steady sound's peak is less

# A cough is one blast, or a bout of them.
SILENCE_BEFORE_FRAMES = 3  # it takes this many to see that a blast bursts out of silence
_BLAST_RISE = 20.0  # a factor in power, within 40 ms: the glottis bursts open
_BLAST_PEAK_FRAMES = 5  # a blast peaks this soon
_BLAST_START_SHARE = 0.25  # of its peak power: its first frame has at least this
_BLAST_RANGE = 30.0  # a factor in power: a blast lasts until it has fallen this far
_TAIL_RANGE = 100.0  # and its tail this far
_LONGEST_BLAST_FRAMES = FRAME_HZ  # a longer rough sound is no cough
_OPENING_FRAMES = 12  # a cough may end in voice, so only its opening must be rough
_ONE_BLAST_FRAMES = 7  # a swallow's clicks are shorter
_ONE_BLAST_DOMINANCE = 2.0  # or come with more movement
_BOUT_FRAMES = 11  # loud in all, for a bout of shorter blasts
_BOUT_DOMINANCE = 0.3  # a bout shakes the neck, so it needs little
_OVER_VOICE = 3.0  # a factor in power: a cough amid speech is this much louder than the words before it
_CLEARING_FRAMES = 10  # clearing the throat starts gently, so it must last longer to count
_CLEARING_DOMINANCE = 10.0  # and be nearly all sound
_LOUD_IF_CLIPPED = 10.0  # times the resting sound's power: at the converter's limit a blast can be no louder
_CLIPPED_RANGE = 2.5  # a factor in power: and it stays this level

# A cough that the signal's start or end cuts short has lost its shape.
_EDGE_RINGING = 5.0  # a factor in power: where hum stops short, the filter rings by more in the last frame than before

_POWER, _PERIODIC, _MOVED, _MOVED_SMOOTH = range(4)  # the rows that `_loudest` gives


@kernel
def find_sounds(frames: Floats, smoothed: Floats, levels: Floats) -> Sounds:
    """Find coughs first, then speech and other noise in what is left. `levels` are the resting ones."""
    audio = _loudest(frames, smoothed, levels)
    found = np.empty((len(frames) + 1, 3), np.int64)
    count = i = 0
    while i < len(frames):
        stop = _cough_from(audio, i) if audio[_POWER, i] > _LOUD else 0
        if not stop and audio[_POWER, i] > _LOUD_IF_CLIPPED:
            stop = _clipped_cough_from(audio, i)
        if stop:
            if audio[_POWER, i - 1] > AUDIBLE:
                i -= 1
            found[count, 0] = i
            found[count, 1] = stop
            found[count, 2] = COUGH
            count += 1
            audio[_POWER, i:stop] = 0.0
        i = max(i + 1, stop)
    start = stop = -1
    for i in range(len(frames) + PAUSE_FRAMES):
        if i < len(frames) and _is_sounding(audio, i):
            start = i if start < 0 else start
            stop = i + 1
        elif start >= 0 and i + 1 - stop >= PAUSE_FRAMES:
            kind = _kind_of_stretch(audio, start, stop)
            if kind != _UNREPORTED:
                found[count, 0] = start
                found[count, 1] = stop
                found[count, 2] = kind
                count += 1
            start = -1
    return found[:count]


def may_be_cut_cough(frames: Floats, levels: Floats) -> bool:
    """Return whether a noise at the signal's edge is a true, loud sound.

    `frames` run from its far side to that edge.
    """
    power = (frames[:, :, SOUND] / levels[:, SOUND]).max(axis=1)
    return 1 < len(power) <= _LONGEST_BLAST_FRAMES and bool(power[:-1].max() > max(_LOUD, power[-1] / _EDGE_RINGING))


@kernel
def _loudest(frames: Floats, smoothed: Floats, levels: Floats) -> Floats:
    """Return the periodicity of each frame's loudest channel, and its powers in units of its resting sound."""
    audio = np.empty((4, len(frames)))
    for i in range(len(frames)):
        best = 0
        for channel in range(1, len(levels)):
            if frames[i, channel, SOUND] * levels[best, SOUND] > frames[i, best, SOUND] * levels[channel, SOUND]:
                best = channel
        per_rest = 1 / levels[best, SOUND]
        audio[_POWER, i] = frames[i, best, SOUND] * per_rest
        audio[_PERIODIC, i] = frames[i, best, PERIODICITY]
        audio[_MOVED, i] = frames[i, best, MOVEMENT] * per_rest
        audio[_MOVED_SMOOTH, i] = (
            smoothed[i, best, LOW] + smoothed[i, best, MIDDLE] + smoothed[i, best, HIGH]
        ) * per_rest
    return audio


@kernel
def _is_sounding(audio: Floats, i: int) -> bool:
    return audio[_POWER, i] > AUDIBLE and audio[_POWER, i] > audio[_MOVED_SMOOTH, i]


@kernel
def _cough_from(audio: Floats, start: int) -> int:
    """Return where the cough that bursts out at this frame ends, or 0 if none does."""
    power = audio[_POWER]
    peak = power[start : start + _BLAST_PEAK_FRAMES].max()
    if (
        start < SILENCE_BEFORE_FRAMES
        or power[start] < _BLAST_START_SHARE * peak
        or power[start] < _BLAST_RISE * min(power[start - 2], power[start - 3])
    ):
        return 0
    if _BLAST_RANGE * median(power[max(0, start - PAUSE_FRAMES) : start - 1].copy()) > peak:
        return 0
    if _OVER_VOICE * _loudest_voice(audio, max(0, start - FRAME_HZ), start - 2) > peak:
        return 0
    least = max(AUDIBLE, peak / _BLAST_RANGE)
    stop = _end_of_bout(audio, start, least, PAUSE_FRAMES)
    loud = run = longest = tail = longest_tail = 0
    energy = moved = periodicity = 0.0
    for i in range(start, stop):
        run = run + 1 if power[i] > least else 0
        tail = tail + 1 if power[i] > max(AUDIBLE, peak / _TAIL_RANGE) else 0
        longest_tail = max(longest_tail, tail)
        if run:
            loud += 1
            longest = max(longest, run)
            energy += power[i]
            moved += audio[_MOVED, i]
            periodicity += audio[_PERIODIC, i] if loud <= _OPENING_FRAMES else 0.0
    if longest > _LONGEST_BLAST_FRAMES or power[start:stop].max() > _BLAST_RANGE * peak:
        return 0
    if periodicity > _VOICE_PERIODICITY * min(loud, _OPENING_FRAMES) or power[start + 1 : start + 2].sum() <= least:
        return 0
    one_blast = longest >= _ONE_BLAST_FRAMES and energy > _ONE_BLAST_DOMINANCE * moved
    bout = loud >= _BOUT_FRAMES and longest_tail >= _ONE_BLAST_FRAMES and energy > _BOUT_DOMINANCE * moved
    return _end_of_bout(audio, start, least, COUGH_PAUSE_FRAMES) if one_blast or bout else 0


@kernel
def _clipped_cough_from(audio: Floats, start: int) -> int:
    """Return where a clipped cough that bursts out at this frame ends, or 0 if none does.

    Clipping leaves too little range for a cough's usual shape.
    """
    power = audio[_POWER]
    top = slice(start, start + _ONE_BLAST_FRAMES)
    if (
        start < SILENCE_BEFORE_FRAMES
        or top.stop > len(power)
        or power[start - 2] > AUDIBLE
        or power[start - 3] > AUDIBLE
    ):
        return 0
    if power[top].max() > _CLIPPED_RANGE * power[top].min() or audio[_PERIODIC, top].mean() > _VOICE_PERIODICITY:
        return 0
    longest = power[start : start + _LONGEST_BLAST_FRAMES]
    if power[top].sum() < _ONE_BLAST_DOMINANCE * audio[_MOVED, top].sum() or longest.min() > AUDIBLE:
        return 0
    if longest.max() > _CLIPPED_RANGE * power[top].max():
        return 0
    return _end_of_bout(audio, start, AUDIBLE, COUGH_PAUSE_FRAMES)


@kernel
def _end_of_bout(audio: Floats, start: int, least: float, pause: int) -> int:
    """Return where a bout of coughing ends: at a pause, or where speech takes over."""
    stop = last_rough = start + 1
    voiced = 0
    for i in range(start + 1, audio.shape[1]):
        if audio[_POWER, i] > least:
            stop = i + 1
            voiced = voiced + 1 if audio[_PERIODIC, i] > _VOICE_PERIODICITY else 0
            last_rough = last_rough if voiced else stop
        if voiced >= PAUSE_FRAMES:
            return last_rough
        if i + 1 - stop >= pause:
            break
    return stop


@kernel
def _loudest_voice(audio: Floats, start: int, stop: int) -> float:
    """Return the power of the loudest voiced frame, or 0 unless there is voice for long enough to be a syllable."""
    loudest = 0.0
    voiced = 0
    for i in range(start, stop):
        if _is_sounding(audio, i) and audio[_PERIODIC, i] > _VOICE_PERIODICITY:
            loudest = max(loudest, audio[_POWER, i])
            voiced += 1
    return loudest if voiced >= _SHORTEST_FRAMES else 0.0


@kernel
def _kind_of_stretch(audio: Floats, start: int, stop: int) -> int:
    peak = moved = energy = periodic = 0.0
    for i in range(max(0, start - _AROUND_SOUND_FRAMES), min(audio.shape[1], stop + _AROUND_SOUND_FRAMES)):
        moved += audio[_MOVED_SMOOTH, i]
    for i in range(start, stop):
        peak = max(peak, audio[_POWER, i])
    sounding = run = longest = 0
    for i in range(start, stop):
        run = run + 1 if _is_sounding(audio, i) and audio[_POWER, i] > peak / _SYLLABLE_RANGE else 0
        if run:
            sounding += 1
            longest = max(longest, run)
            energy += audio[_POWER, i]
            periodic += audio[_POWER, i] * audio[_PERIODIC, i]
    if periodic > _VOICE_PERIODICITY * energy:
        if longest > _LONGEST_STEADY_FRAMES and peak < _STEADY_PEAK * energy / sounding:
            return _UNREPORTED  # hum has set in
        dominant = energy >= moved * _SPEECH_DOMINANCE * max(1, _BRIEF_FRAMES / sounding) ** 2
        if longest >= _SHORTEST_FRAMES and dominant:
            return SPEECH
    elif _CLEARING_FRAMES <= longest <= _LONGEST_BLAST_FRAMES and energy > moved * _CLEARING_DOMINANCE:
        return COUGH if peak > _LOUD else _UNREPORTED
    return NOISE if peak > _LOUD else _UNREPORTED
