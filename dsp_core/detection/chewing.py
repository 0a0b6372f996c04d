"""Chewing repeats itself evenly, and a swallow does not."""

import numpy as np

from dsp_core.arrays import Floats
from dsp_core.kernels import dot, kernel

# Chosen with made-up chewing and swallows in view.
_BITE_PERIODS = (20, 58)  # frames: people chew 0.9 to 2.5 times a second
_BITE_FRAMES = (5, 30)  # how long one stands above rest. A swallow among others takes 34 or more
_ABOVE_REST = 2.0  # activity
_BITE_PEAK = 12.0
_BETWEEN_BITES = 0.5  # it falls to this, where a faint swallow goes on between its peaks
_UNEVEN = 1.35  # the most by which a period may differ from the one before, as a factor
_BITES = 4  # in one burst: a faint swallow may show as three even peaks
_PARTED_BITES = 3  # where they come as several bursts, or are strong
_STRONG_BITE = 100.0  # no swallow falls from this to rest between its peaks
_CYCLES = 4.2  # of chewing that never falls to rest
_DEPTH = 1e-3  # of its peak: the least activity that counts in its envelope
_ALIKE = 0.58  # a correlation of that envelope with itself, one period later

NO_CHEWING = 0
CHEWING = 1
TOO_SOON = 2  # more bites may follow


@kernel
def find_chewing(activity: Floats, start: int, stop: int) -> int:
    """Return whether frames `start` to `stop` are among even bites: CHEWING, NO_CHEWING or TOO_SOON."""
    bites = inside = period = 0  # of the chain of bites so far
    last = -2 * _BITE_PERIODS[1]  # the middle of its last one
    is_all_bites = True
    rise = -1
    for i in range(len(activity)):
        if activity[i] > _ABOVE_REST:
            rise = i if rise < 0 else rise
            continue
        if rise >= 0 and i - rise >= _BITE_FRAMES[0] and activity[rise:i].max() > _BITE_PEAK:
            middle = (rise + i) // 2
            if (
                not _BITE_PERIODS[0] <= middle - last <= _BITE_PERIODS[1]
                or activity[last:middle].min() > _BETWEEN_BITES
            ):
                is_all_bites &= not (inside and middle < stop)
                bites = inside = 0
            elif bites > 1 and max(period, middle - last) > _UNEVEN * min(period, middle - last):
                bites, inside = 1, int(start <= last < stop)
            period, last = middle - last, middle
            bites += 1
            inside += start <= middle < stop
            if i - rise > _BITE_FRAMES[1]:
                bites = inside = 0
                is_all_bites &= not start <= middle < stop
            is_slight = inside == bites and activity[rise:i].max() < _STRONG_BITE
            if inside and bites >= (_BITES if is_slight else _PARTED_BITES):
                return CHEWING
        rise = -1
    if _repeats(activity[start:stop]):
        return CHEWING
    is_open = len(activity) - last <= _BITE_PERIODS[1] + _BITE_FRAMES[1] // 2
    return TOO_SOON if inside and is_all_bites and is_open else NO_CHEWING


@kernel
def _repeats(activity: Floats) -> bool:
    envelope = np.log(np.maximum(activity, max(1.0, _DEPTH * activity.max())))
    envelope -= envelope.mean()
    for period in range(_BITE_PERIODS[0], min(_BITE_PERIODS[1], int(len(envelope) / _CYCLES)) + 1):
        early, late = envelope[:-period], envelope[period:]
        if dot(early, late) > _ALIKE * np.sqrt(dot(early, early) * dot(late, late)):
            return True
    return False
