"""Lempel-Ziv complexity. A phrase ends at the first symbol that makes it unlike anything that began before it."""

from math import log

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp_core.arrays import as_signal
from dsp_core.features.symbols import Symbols, quantise, run_starts, sort_by_key
from dsp_core.kernels import kernel

_Table = NDArray[np.int32]

_LEVELS = 100
_MOST_SYMBOLS = 10_000_000  # so that an edge's key fits 32 bits
_MOST_STEPS_A_SYMBOL = 30  # by then the search has cost about as much as the automaton would
_KEY, _TARGET, _NEXT = range(3)  # of an automaton's edge: its state and symbol, where it leads, its state's next edge


def lempel_ziv_complexity(x: ArrayLike) -> float:
    """How often a signal does something that it has not done before.

    It is k * log100(n) / n, for the k phrases of the 1976 parsing of n samples on 100 equal levels.

    Args:
        x: Up to ten million samples of one channel, in any unit. The result depends on their rate.

    Returns:
        A number without a unit: near 0 for a signal that repeats itself, and near 1 for evenly spread noise.

    Example:
        >>> round(lempel_ziv_complexity(np.tile([0, 1], 50)), 2)  # the phrases are 0, 1 and all the rest
        0.03
    """
    symbols = quantise(as_signal(x), _LEVELS)
    if len(symbols) > _MOST_SYMBOLS:
        raise ValueError(f"The signal has {len(symbols)} samples; this takes at most {_MOST_SYMBOLS}.")
    return _count_phrases(symbols) * log(len(symbols), _LEVELS) / len(symbols)


@kernel
def _count_phrases(symbols: Symbols) -> int:
    """Count the Lempel-Ziv phrases. This is a kernel itself, so that both ways are compiled at its first use."""
    phrases = _count_by_search(symbols)
    return phrases if phrases else _count_by_automaton(symbols)


@kernel
def _count_by_search(symbols: Symbols) -> int:
    """Return the number of phrases, or 0 if the search takes too long, as it does on long noise with few levels.

    A cleaned swallow holds each level for a while, so this compares whole runs of one symbol. A phrase that goes
    past its first run can only match where the same two symbols met before.
    """
    starts = run_starts(symbols)
    values = symbols[starts[:-1]]
    lengths = starts[1:] - starts[:-1]
    runs = len(values)
    pairs = values[:-1] * _LEVELS + values[1:]
    by_pair, first_of_pair = sort_by_key(pairs, _LEVELS * _LEVELS)
    longest = np.zeros(_LEVELS, np.int64)  # of each symbol's runs before `run`
    steps = phrases = run = at = 0
    while at < len(symbols):
        while starts[run + 1] <= at:
            longest[values[run]] = max(longest[values[run]], lengths[run])
            run += 1
        head = starts[run + 1] - at  # what is left of this run
        matched = head if at > starts[run] or longest[values[run]] else 0
        if matched and run + 1 < runs:
            for place in range(first_of_pair[pairs[run]], first_of_pair[pairs[run] + 1]):
                earlier = by_pair[place]
                steps += 1
                if earlier >= run:
                    break
                if lengths[earlier] < head:
                    continue
                k = 1
                while run + k < runs and values[earlier + k] == values[run + k]:
                    steps += 1
                    common = min(lengths[earlier + k], lengths[run + k])
                    matched = max(matched, starts[run + k] + common - at)
                    if lengths[earlier + k] != lengths[run + k]:
                        break
                    k += 1
                if steps > _MOST_STEPS_A_SYMBOL * len(symbols):
                    return 0
        if at == starts[run] and longest[values[run]] < head:
            matched = longest[values[run]]  # a run of this length is new in itself
        phrases += 1
        at += matched + 1
    return phrases


@kernel
def _count_by_automaton(symbols: Symbols) -> int:
    """Count the phrases with a suffix automaton, a graph of all the substrings. It takes linear time on any signal."""
    slots, edges, first_end = _suffix_automaton(symbols)
    phrases = 0
    state = 0
    for i in range(len(symbols)):
        state = edges[slots[_find_slot(slots, edges, state * _LEVELS + symbols[i])], _TARGET]
        if first_end[state] == i:
            phrases = phrases + 1
            state = 0
    return phrases + (state != 0)


@kernel
def _suffix_automaton(symbols: Symbols) -> tuple[_Table, _Table, _Table]:
    """Build the suffix automaton.

    Return a hash table of edges' numbers (0 for none), the edges, and where each state first ends.
    """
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
            key = state * _LEVELS + symbol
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
            key = edges[edge, _KEY] + (clone - target) * _LEVELS
            used = used + 1
            edges[used, _KEY] = key
            edges[used, _TARGET] = edges[edge, _TARGET]
            edges[used, _NEXT] = first_edge[clone]
            slots[_find_slot(slots, edges, key)] = used
            first_edge[clone] = used
            edge = edges[edge, _NEXT]
        while state >= 0:
            edge = slots[_find_slot(slots, edges, state * _LEVELS + symbol)]
            if edges[edge, _TARGET] != target:
                break
            edges[edge, _TARGET] = clone
            state = link[state]
    return slots, edges, first_end


@kernel
def _find_slot(slots: _Table, edges: _Table, key: int) -> int:
    """Return the slot where the edge with this key is, or belongs."""
    slot = (key * 0x61C8864680B583EB >> 32) & (len(slots) - 1)
    while slots[slot] and edges[slots[slot], _KEY] != key:
        slot = (slot + 1) & (len(slots) - 1)
    return slot
