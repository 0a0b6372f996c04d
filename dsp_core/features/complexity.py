"""How predictable a signal is from its own past, and from that of another."""

from math import log

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp_core.arrays import Floats, as_signal
from dsp_core.features.symbols import Symbols, quantise, run_starts, sort_by_key
from dsp_core.kernels import kernel

_REGULARITY_LEVELS = 10
_SHORTEST_PATTERN = 10
_LONGEST_PATTERN = 30
_N_LOG_N = np.array([n * log(n or 1) for n in range(256)])


def regularity_index(x: ArrayLike) -> float:
    """How well a signal's recent past tells its next sample. The papers call it the "entropy rate" (Porta 1999).

    On 10 equal levels, it is 1 - min over L = 10..30 of (SE(L) - SE(L-1) + SE(1) * once(L)) / SE(1), where SE(L)
    is the entropy of the patterns of L samples, and once(L) the share of positions whose pattern occurs only once.

    Args:
        x: At least 30 samples of one channel, in any unit. The result depends on their rate.

    Returns:
        A number without a unit: near 0 for noise, and 1 for a periodic or constant signal.

    Example:
        >>> round(regularity_index(np.tile([0, 1, 2, 3], 500)), 2)
        1.0
    """
    entropy, once = _pattern_statistics(quantise(as_signal(x, at_least=_LONGEST_PATTERN), _REGULARITY_LEVELS))
    if entropy[1] <= 0:
        return 1.0
    corrected = (entropy[1:] - entropy[:-1]) / entropy[1] + once[1:]
    return float(1 - corrected[_SHORTEST_PATTERN - 1 :].min())


def synchronization_index(x: ArrayLike, y: ArrayLike) -> float:
    """Return how closely two signals are coupled, from 0 if not at all to 1 where one determines the other.

    See Porta 1999, and Sejdić et al. 2010, eq. 19.
    """
    first, second = (quantise(as_signal(v, at_least=_LONGEST_PATTERN), _REGULARITY_LEVELS) for v in (x, y))
    if len(first) != len(second):
        raise ValueError(f"The signals differ in length: {len(first)} and {len(second)} samples.")
    return float(1 - min(_least_uncoupling(first, second), _least_uncoupling(second, first)))


@kernel
def _pattern_statistics(symbols: Symbols) -> tuple[Floats, Floats]:
    """Return, by pattern length, the entropy and the share of positions whose pattern occurs once.

    Positions with equal patterns share a group. When the patterns grow by a symbol, most only repeat their last
    one, and stay together. So only the positions whose new symbol is a change are moved, and a smooth signal has
    few.
    """
    entropy = np.zeros(_LONGEST_PATTERN + 1)
    once = np.zeros(_LONGEST_PATTERN + 1)
    changes, first_change = _changes_by_symbol(symbols)
    group_of = symbols.astype(np.int32)
    room = len(symbols) + _REGULARITY_LEVELS + 1
    sizes = np.zeros(room, np.int32)
    for group in group_of:
        sizes[group] += 1
    split_into = np.empty(room, np.int32)  # the group to which a group's members move
    split_in = np.zeros(room, np.int16)  # the round for which that holds
    emptied = np.empty(room, np.int32)  # groups that can be used again
    spare = 0
    groups = _REGULARITY_LEVELS
    entropy[1], once[1] = _entropy_and_once(sizes[:groups], len(symbols))
    for length in range(2, _LONGEST_PATTERN + 1):
        positions = len(symbols) - length + 1
        sizes[group_of[positions]] -= 1  # the last position has no room for a longer pattern
        for symbol in range(_REGULARITY_LEVELS):
            this_round = length * _REGULARITY_LEVELS + symbol
            for change in changes[first_change[symbol] : first_change[symbol + 1]]:
                position = change - length + 1
                if position < 0:
                    continue
                group = group_of[position]
                if split_in[group] != this_round:
                    if sizes[group] == 1:
                        continue
                    split_in[group] = this_round
                    if spare:
                        spare -= 1
                        split_into[group] = emptied[spare]
                    else:
                        split_into[group] = groups
                        groups += 1
                group_of[position] = split_into[group]
                sizes[split_into[group]] += 1
                sizes[group] -= 1
                if sizes[group] == 0:
                    emptied[spare] = group
                    spare += 1
        entropy[length], once[length] = _entropy_and_once(sizes[:groups], positions)
    return entropy, once


@kernel
def _changes_by_symbol(symbols: Symbols) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return where the symbol changes, in order of the new symbol, and where each symbol begins in that list."""
    starts = run_starts(symbols)[1:-1]
    order, first = sort_by_key(symbols[starts], _REGULARITY_LEVELS)
    return starts[order], first


@kernel
def _entropy_and_once(counts: NDArray[np.int32], positions: int) -> tuple[float, float]:
    """Return the entropy and the share of positions whose pattern occurs once, from each pattern's count."""
    total = 0.0
    unique = 0
    for count in counts:
        if count == positions:
            return 0.0, 1.0 if count == 1 else 0.0
        total += _N_LOG_N[np.uint32(count)] if count < len(_N_LOG_N) else count * log(count)
        unique += count == 1
    return log(positions) - total / positions, unique / positions


@kernel
def _least_uncoupling(x: Symbols, y: Symbols) -> float:
    """Return the least corrected entropy of a sample of y given the last L - 1 samples of x, as a share of y's own."""
    own = _lengthen(np.zeros(len(y), np.uint32), 1, y)[1]
    pattern = np.zeros(len(x), np.uint32)
    kinds = 1
    least = 1.0
    for length in range(1, _LONGEST_PATTERN):
        kinds, entropy, once = _lengthen(pattern, kinds, x[length - 1 :])
        if length >= _SHORTEST_PATTERN - 1 and own > 0:
            joint = _lengthen(pattern.copy(), kinds, y[length - 1 :])[1]
            least = min(least, (joint - entropy) / own + once)
    return least


@kernel
def _lengthen(pattern: NDArray[np.uint32], kinds: int, symbols: Symbols) -> tuple[int, float, float]:
    """Add a symbol to each pattern and number them afresh, since base-10 codes overflow past 19 digits.

    Gives the number of kinds, their entropy, and the share of positions whose pattern occurs once.
    """
    positions = len(symbols)
    counts = np.zeros(kinds * _REGULARITY_LEVELS, np.uint32)
    number = np.empty(kinds * _REGULARITY_LEVELS, np.uint32)
    seen = np.empty(positions + 1, np.uint32)
    kinds = 0
    for i in range(positions):  # without a branch, which would be mispredicted
        pattern[i] = longer = np.uint32(pattern[i] * _REGULARITY_LEVELS + symbols[i])
        seen[np.uint64(kinds)] = longer
        kinds += counts[longer] == 0
        counts[longer] += 1
    total = 0.0
    unique = 0
    for kind in range(kinds):
        number[seen[kind]] = kind
        count = counts[seen[kind]]
        total += _N_LOG_N[count] if count < len(_N_LOG_N) else count * log(count)
        unique += count == 1
    for i in range(positions):
        pattern[i] = number[pattern[i]]
    return kinds, log(positions) - total / positions if kinds > 1 else 0.0, unique / positions
