"""The words of a command line: which options were typed, and the wildcards that Windows' shells leave."""

import glob
import os
from collections.abc import Collection
from itertools import takewhile


def expand_wildcards(arguments: list[str], options_with_value: Collection[str]) -> list[str]:
    """Expand `*`, `?` and a leading `~`. An option's value, such as a participant's code, is left as typed."""
    expanded = []
    is_value = False
    for word in arguments:
        expanded += [word] if is_value or word.startswith("-") else _matches(word)
        is_value = not is_value and word in options_with_value
    return expanded


def flags_in(arguments: list[str], options_with_value: Collection[str]) -> list[str]:
    """Return the options that were typed, each as often as it was."""
    flags = []
    words = iter(arguments)
    for word in takewhile(lambda word: word != "--", words):
        if word.startswith("--"):
            flags.append(word.partition("=")[0])
        if word in options_with_value:
            next(words, None)
    return flags


def _matches(word: str) -> list[str]:
    """Return the paths that the word matches. A pattern that matches nothing stays, so that the error names it."""
    if os.path.lexists(word):
        return [word]
    word = os.path.expanduser(word)  # noqa: PTH111
    if "*" not in word and "?" not in word:
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"))) or [word]  # noqa: PTH207
