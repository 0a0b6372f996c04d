"""Information-theoretic features of a quantised signal."""

from math import log

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp_core.arrays import Floats, as_signal
from dsp_core.kernels import kernel

_Symbols = NDArray[np.int64]
_Table = NDArray[np.int32]

_REGULARITY_LEVELS = 10
_SHORTEST_PATTERN = 10
_LONGEST_PATTERN = 30
_LEMPEL_ZIV_LEVELS = 100
_MOST_SYMBOLS = 10_000_000  # so that an edge's key fits 32 bits
_KEY, _TARGET, _NEXT = range(3)  # of an automaton's edge: its state and symbol, where it leads, its state's next edge
_N_LOG_N = np.array([n * log(n or 1) for n in range(256)])


def regularity_index(x: ArrayLike) -> float:
    """The papers' "entropy rate": near 0 for noise, 1 for a periodic or constant signal (Porta 1999).

    On 10 equal levels, 1 - min over L = 10..30 of (SE(L) - SE(L-1) + SE(1) * once(L)) / SE(1), where SE(L)
    is the entropy of the patterns of length L and once(L) the share of positions with a unique pattern.
    """
    entropy, once = _pattern_statistics(_quantise(as_signal(x, at_least=_LONGEST_PATTERN), _REGULARITY_LEVELS))
    if entropy[1] <= 0:
        return 1.0
    corrected = (entropy[1:] - entropy[:-1]) / entropy[1] + once[1:]
    return float(1 - corrected[_SHORTEST_PATTERN - 1 :].min())


def synchronization_index(x: ArrayLike, y: ArrayLike) -> float:
    """0 for uncoupled signals, 1 where one determines the other (Porta 1999; Sejdić et al. 2010, eq. 19)."""
    first, second = (_quantise(as_signal(v, at_least=_LONGEST_PATTERN), _REGULARITY_LEVELS) for v in (x, y))
    if len(first) != len(second):
        raise ValueError(f"The signals differ in length: {len(first)} and {len(second)} samples.")
    return float(1 - min(_least_uncoupling(first, second), _least_uncoupling(second, first)))


def lempel_ziv_complexity(x: ArrayLike) -> float:
    """k * log100(n) / n, for the k phrases of the 1976 parsing of n samples on 100 equal levels."""
    symbols = _quantise(as_signal(x), _LEMPEL_ZIV_LEVELS)
    if len(symbols) > _MOST_SYMBOLS:
        raise ValueError(f"The signal has {len(symbols)} samples; this takes at most {_MOST_SYMBOLS}.")
    return _count_phrases(symbols) * log(len(symbols), _LEMPEL_ZIV_LEVELS) / len(symbols)


def _quantise(x: Floats, levels: int) -> _Symbols:
    low = x.min()
    scaled = (x - low) / (x.max() - low or 1.0) * levels
    return np.minimum(scaled.astype(np.int64), levels - 1)


@kernel
def _pattern_statistics(symbols: _Symbols) -> tuple[Floats, Floats]:
    """By pattern length: the entropy, and the share of positions with a unique pattern."""
    entropy = np.zeros(_LONGEST_PATTERN + 1)
    once = np.zeros(_LONGEST_PATTERN + 1)
    pattern = np.zeros(len(symbols), np.uint32)
    kinds = 1
    for length in range(1, _LONGEST_PATTERN + 1):
        kinds, entropy[length], once[length] = _lengthen(pattern, kinds, symbols[length - 1 :])
    return entropy, once


@kernel
def _least_uncoupling(x: _Symbols, y: _Symbols) -> float:
    """The least corrected entropy of a sample of y given the last L - 1 samples of x, as a share of y's own."""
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
def _lengthen(pattern: NDArray[np.uint32], kinds: int, symbols: _Symbols) -> tuple[int, float, float]:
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


@kernel
def _count_phrases(symbols: _Symbols) -> int:
    """A phrase ends at the first symbol that makes it new. A suffix automaton tells that in linear time."""
    slots, edges, first_end = _suffix_automaton(symbols)
    phrases = 0
    state = 0
    for i in range(len(symbols)):
        state = edges[slots[_find_slot(slots, edges, state * _LEMPEL_ZIV_LEVELS + symbols[i])], _TARGET]
        if first_end[state] == i:
            phrases = phrases + 1
            state = 0
    return phrases + (state != 0)


@kernel
def _suffix_automaton(symbols: _Symbols) -> tuple[_Table, _Table, _Table]:
    """A hash table of edges' numbers (0 for none), the edges, and where each state first ends."""
    size = 2 * len(symbols) + 1
    room = 8
    while room < 5 * len(symbols):
        room *= 2
    slots = np.zeros(room, np.int32)
    edges = np.empty((3 * len(symbols) + 1, 3), np.int32)
    first_edge = np.zeros(size, np.int32)
    link = np.zeros(size, np.int32)
    depth = np.zeros(size, np.int32)
    first_end = np.zeros(size, np.int32)
    link[0] = -1
    states = 1
    used = 0
    last = 0
    for i in range(len(symbols)):
        symbol = symbols[i]
        state = last
        last = states
        edge = 0
        states += 1
        depth[last] = depth[state] + 1
        first_end[last] = i
        while state >= 0:
            key = state * _LEMPEL_ZIV_LEVELS + symbol
            slot = _find_slot(slots, edges, key)
            edge = slots[slot]
            if edge:
                break
            used += 1
            edges[used, _KEY] = key
            edges[used, _TARGET] = last
            edges[used, _NEXT] = first_edge[state]
            slots[slot] = used
            first_edge[state] = used
            state = link[state]
        if state < 0:
            continue
        target = edges[edge, _TARGET]
        if depth[target] == depth[state] + 1:
            link[last] = target
            continue
        clone = states
        states = states + 1
        depth[clone] = depth[state] + 1
        first_end[clone] = first_end[target]
        link[clone] = link[target]
        link[target] = link[last] = clone
        edge = first_edge[target]
        while edge:
            key = edges[edge, _KEY] + (clone - target) * _LEMPEL_ZIV_LEVELS
            used = used + 1
            edges[used, _KEY], edges[used, _TARGET], edges[used, _NEXT] = key, edges[edge, _TARGET], first_edge[clone]
            slots[_find_slot(slots, edges, key)] = used
            first_edge[clone] = used
            edge = edges[edge, _NEXT]
        while state >= 0:
            edge = slots[_find_slot(slots, edges, state * _LEMPEL_ZIV_LEVELS + symbol)]
            if edges[edge, _TARGET] != target:
                break
            edges[edge, _TARGET] = clone
            state = link[state]
    return slots, edges, first_end


@kernel
def _find_slot(slots: _Table, edges: _Table, key: int) -> int:
    """Where the edge with this key is, or belongs."""
    slot = (key * 0x61C8864680B583EB >> 32) & (len(slots) - 1)
    while slots[slot] and edges[slots[slot], _KEY] != key:
        slot = (slot + 1) & (len(slots) - 1)
    return slot
