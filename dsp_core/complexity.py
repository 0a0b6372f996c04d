"""Information-theoretic features of a quantised signal."""

from math import log

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp_core._kernel import Floats, as_signal, kernel

_Symbols = NDArray[np.int64]

_REGULARITY_LEVELS = 10
_SHORTEST_PATTERN, _LONGEST_PATTERN = 10, 30
_LEMPEL_ZIV_LEVELS = 100


def regularity_index(x: ArrayLike) -> float:
    """The papers' "entropy rate": near 0 for noise, 1 for a periodic or constant signal (Porta 1999).

    On 10 equal levels, 1 - min over L = 10..30 of (SE(L) - SE(L-1) + SE(1) * once(L)) / SE(1), where SE(L)
    is the entropy of the patterns of length L and once(L) the share of positions with a unique pattern.
    """
    entropy, once = _pattern_statistics(_quantise(as_signal(x, at_least=_LONGEST_PATTERN), _REGULARITY_LEVELS))
    if entropy[1] <= 0:
        return 1.0
    lengths = np.arange(_SHORTEST_PATTERN, _LONGEST_PATTERN + 1)
    return float(1 - np.min((entropy[lengths] - entropy[lengths - 1]) / entropy[1] + once[lengths]))


def synchronization_index(x: ArrayLike, y: ArrayLike) -> float:
    """0 for uncoupled signals, 1 where one determines the other (Porta 1999; Sejdić et al. 2010, eq. 19)."""
    first, second = (_quantise(as_signal(v, at_least=_LONGEST_PATTERN), _REGULARITY_LEVELS) for v in (x, y))
    if len(first) != len(second):
        raise ValueError(f"The signals differ in length: {len(first)} and {len(second)} samples.")
    return float(1 - min(_least_uncoupling(first, second), _least_uncoupling(second, first)))


def lempel_ziv_complexity(x: ArrayLike) -> float:
    """k * log100(n) / n, for the k phrases of the 1976 parsing of n samples on 100 equal levels."""
    symbols = _quantise(as_signal(x), _LEMPEL_ZIV_LEVELS)
    return _count_phrases(symbols) * log(len(symbols), _LEMPEL_ZIV_LEVELS) / len(symbols)


def _quantise(x: Floats, levels: int) -> _Symbols:
    scaled = (x - x.min()) / (np.ptp(x) or 1.0) * levels
    return np.minimum(scaled.astype(np.int64), levels - 1)


@kernel
def _pattern_statistics(symbols: _Symbols) -> tuple[Floats, Floats]:
    """By pattern length: the entropy, and the share of positions with a unique pattern."""
    entropy, once = np.zeros(_LONGEST_PATTERN + 1), np.zeros(_LONGEST_PATTERN + 1)
    pattern, kinds = np.zeros(len(symbols), np.int32), 1
    for length in range(1, _LONGEST_PATTERN + 1):
        kinds, entropy[length], once[length] = _lengthen(pattern, kinds, symbols[length - 1 :])
    return entropy, once


@kernel
def _least_uncoupling(x: _Symbols, y: _Symbols) -> float:
    """The least corrected entropy of a sample of y given the last L - 1 samples of x, as a share of y's own."""
    own = _lengthen(np.zeros(len(y), np.int32), 1, y)[1]
    pattern, kinds, least = np.zeros(len(x), np.int32), 1, 1.0
    for length in range(1, _LONGEST_PATTERN):
        kinds, entropy, once = _lengthen(pattern, kinds, x[length - 1 :])
        if length >= _SHORTEST_PATTERN - 1 and own > 0:
            joint = _lengthen(pattern.copy(), kinds, y[length - 1 :])[1]
            least = min(least, (joint - entropy) / own + once)
    return least


@kernel
def _lengthen(pattern: NDArray[np.int32], kinds: int, symbols: _Symbols) -> tuple[int, float, float]:
    """Add a symbol to each pattern and number them afresh, since base-10 codes overflow past 19 digits.

    Gives the number of kinds, their entropy, and the share of positions whose pattern occurs once.
    """
    positions = len(symbols)
    number = np.zeros(kinds * _REGULARITY_LEVELS, np.int32)  # 0 until the longer pattern is first seen
    counts = np.zeros(positions, np.int32)
    kinds = 0
    for i in range(positions):
        longer = pattern[i] * _REGULARITY_LEVELS + symbols[i]
        if number[longer] == 0:
            kinds += 1
            number[longer] = kinds
        pattern[i] = number[longer] - 1
        counts[pattern[i]] += 1
    entropy, unique = 0.0, 0
    for count in counts[:kinds]:
        if count == 1:
            unique += 1
        else:
            entropy -= count / positions * log(count / positions)
    return kinds, entropy + unique / positions * log(positions), unique / positions


@kernel
def _count_phrases(symbols: _Symbols) -> int:
    """A phrase ends at the first symbol that makes it new. A suffix automaton tells that in linear time."""
    first_edge, edges, first_end = _suffix_automaton(symbols)
    phrases, state = 0, 0
    for i in range(len(symbols)):
        state = edges[_find_edge(first_edge[state], edges, symbols[i]), 1]
        if first_end[state] == i:
            phrases, state = phrases + 1, 0
    return phrases + (state != 0)


@kernel
def _suffix_automaton(symbols: _Symbols) -> tuple[_Symbols, _Symbols, _Symbols]:
    """Each state's first edge, the edges as (symbol, target, next edge), and where each state first ends."""
    size = 2 * len(symbols) + 1
    first_edge, link = np.full(size, -1), np.full(size, -1)
    depth, first_end = np.zeros(size, np.int64), np.zeros(size, np.int64)
    edges = np.empty((3 * len(symbols), 3), np.int64)
    states, used, last = 1, 0, 0
    for i in range(len(symbols)):
        symbol, state, last = symbols[i], last, states
        states += 1
        depth[last], first_end[last], link[last] = depth[state] + 1, i, 0
        edge = -1
        while state >= 0:
            edge = _find_edge(first_edge[state], edges, symbol)
            if edge >= 0:
                break
            edges[used, 0], edges[used, 1], edges[used, 2] = symbol, last, first_edge[state]
            first_edge[state], used, state = used, used + 1, link[state]
        if state < 0:
            continue
        target = edges[edge, 1]
        if depth[target] == depth[state] + 1:
            link[last] = target
            continue
        clone, states = states, states + 1
        depth[clone], first_end[clone], link[clone] = depth[state] + 1, first_end[target], link[target]
        link[target] = link[last] = clone
        edge = first_edge[target]
        while edge >= 0:
            edges[used, 0], edges[used, 1], edges[used, 2] = edges[edge, 0], edges[edge, 1], first_edge[clone]
            first_edge[clone], used, edge = used, used + 1, edges[edge, 2]
        while state >= 0:
            edge = _find_edge(first_edge[state], edges, symbol)
            if edges[edge, 1] != target:
                break
            edges[edge, 1], state = clone, link[state]
    return first_edge, edges, first_end


@kernel
def _find_edge(edge: int, edges: _Symbols, symbol: int) -> int:
    while edge >= 0 and edges[edge, 0] != symbol:
        edge = edges[edge, 2]
    return edge
