"""Do for file names what a POSIX shell would have done, and Windows' shells do not."""

import glob
import os
from collections.abc import Collection


def expand_wildcards(arguments: list[str], options_with_value: Collection[str]) -> list[str]:
    """Expand `*`, `?` and a leading `~`. An option's value, such as a participant's code, is left as typed."""
    expanded = []
    is_value = False
    for word in arguments:
        expanded += [word] if is_value or word.startswith("-") else _matches(word)
        is_value = not is_value and word in options_with_value
    return expanded


def _matches(word: str) -> list[str]:
    """Return the paths that the word matches. A pattern that matches nothing stays, so that the error names it."""
    if os.path.lexists(word):
        return [word]
    word = os.path.expanduser(word)  # noqa: PTH111
    if "*" not in word and "?" not in word:
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"))) or [word]  # noqa: PTH207
