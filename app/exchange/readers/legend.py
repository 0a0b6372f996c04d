"""Header lines that tell what the columns hold: `Channel 2: AP`, `SI = ai0` or `column 1: time (s)`."""

import re

from app.exchange.interpreting import names

_INPUT = r"(?:ch|chan|channel|kanal)"


def named_by_legend(column_names: list[str], lines: list[str]) -> list[str]:
    """Add the legend's words to each column name that tells neither a role nor a time."""
    entries = [entry for line in lines for entry in _entries(line[:2000])]
    counts_from_zero = any(names.words(key) in ("column 0", "col 0") for key, _ in entries)
    named = []
    for number, name in enumerate(column_names, start=0 if counts_from_zero else 1):
        meanings = {meaning for key, meaning in entries if _is_key_of(key, name, number)}
        if len(meanings) == 1 and not _names_role_or_time(name):
            named.append(f"{name}: {meanings.pop()}" if name else meanings.pop())
        else:
            named.append(name)
    return named


def _entries(line: str) -> list[tuple[str, str]]:
    """Return each key in a line of the legend with its meaning, whichever of the two is written first."""
    text = line.strip("#%/,; \t")
    pairs = re.findall(r"([^:=,;\t]+)[:=]\s*([^:=,;\t]+)(?=[,;\t]|$)", text)
    pairs = pairs or re.findall(r"^([^,;\t]+?)(?:[,;\t]| - )([^,;\t]+)$", text)
    entries = []
    for left, right in pairs:
        if _names_role_or_time(right) and not _names_role_or_time(left):
            entries.append((left.strip(), right.strip()))
        elif _names_role_or_time(left) and not _names_role_or_time(right):
            entries.append((right.strip(), left.strip()))
    return entries


def _names_role_or_time(text: str) -> bool:
    return bool(names.role_in(text) or names.is_time(text))


def _is_key_of(key: str, name: str, number: int) -> bool:
    plain = re.sub(_INPUT + r"\b", "ch", names.words(key)).removesuffix(" axis")
    if plain in (f"column {number}", f"col {number}"):
        return True
    own = re.sub(_INPUT + r"\b", "ch", names.words(name))
    is_input = re.fullmatch(r"(ch|ai|input) \d+|[xyz]", plain)
    return bool(is_input and re.search(rf"\b{plain}\b", own)) and not names.names_another_signal(name)
