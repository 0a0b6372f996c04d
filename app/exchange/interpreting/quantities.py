"""A number with its unit, as people write it: "10 000 Hz", "10 kS/s", "2e3", "0.5 msec/sample", "usec"."""

import math
import re
import unicodedata
from functools import lru_cache

from app.exchange.decoding import to_number

# Digits may be grouped in threes by spaces or apostrophes. Which of point and comma is decimal is settled later.
NUMBER = r"(?:\d{1,3}(?:[ '\u2019\xa0\u202f]\d{3})+(?!\d)|\d+|(?=[.,]\d))(?:[.,]\d+)*(?:[eE][-+]?\d+)?"

_PREFIX_WORDS = {"kilo": "k", "mega": "M", "milli": "m", "micro": "u", "nano": "n"}
_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_SECOND = r"s|secs?|seconds?|sek|sekunden?|secondes?|segundos?"
_HERTZ = rf"hz|hertz|sps|(?:s|sa|samp|samples?|scans?|points?|pts|1)(?:/|per)(?:{_SECOND})"
_LONG_TIMES = {r"min|mins|minutes?": 60.0, r"h|hrs?|hours?": 3600.0}


def seconds_in(unit: str) -> float | None:
    """Return the seconds in a unit of time such as `ms`, `usec`, `milliSec` or `min`, or None for anything else."""
    plain = re.sub(r"(?i)(/|per)(samples?|points?)$", "", _tidy(unit))
    for pattern, seconds in _LONG_TIMES.items():
        if re.fullmatch(pattern, plain, re.IGNORECASE):
            return seconds
    return _size_of(plain.lower(), _SECOND, prefixes="mun")


def hertz_in(unit: str) -> float | None:
    """Return the hertz in a unit of rate such as `kHz`, `kS/s` or `samples per second`, or None for anything else."""
    plain = re.sub(r"(?i)(/|per)ch(an(nel)?)?$", "", _tidy(unit))
    if plain in ("k", "K"):
        plain += "Hz"
    return _size_of(plain, _HERTZ, prefixes="kKM")


def split_quantity(text: str, decimal: str = ".") -> tuple[float, str] | None:
    """Split a quantity into its number and its unit's text, or return None. `decimal` is the mark to try first."""
    match = re.fullmatch(rf"([-+]?{NUMBER})\s*(\D*)", unicodedata.normalize("NFKC", text).strip())
    if match is None:
        return None
    for mark in (decimal, ".", ","):
        number = to_number(match[1], mark)
        if number is not None and math.isfinite(number):
            return number, match[2]
    return None


def parse_rate(text: str, decimal: str = ".", unit: str = "Hz") -> float | None:
    """Parse a rate or a time step into hertz, or return None. `unit` holds where the text names none."""
    quantity = split_quantity(text, decimal)
    if quantity is None or not quantity[0] > 0:
        return None
    if hertz := hertz_in(quantity[1] or unit):
        return quantity[0] * hertz
    seconds = seconds_in(quantity[1] or unit)
    return 1 / seconds / quantity[0] if seconds else None


def _tidy(unit: str) -> str:
    plain = re.sub(r"[\s()\[\].]", "", unicodedata.normalize("NFKC", unit)).replace("\N{GREEK SMALL LETTER MU}", "u")
    return re.sub("(?i)^(" + "|".join(_PREFIX_WORDS) + ")", lambda word: _PREFIX_WORDS[word[0].lower()], plain)


@lru_cache(maxsize=256)
def _size_of(unit: str, base: str, prefixes: str) -> float | None:
    """Return the size of `unit` in the base unit, or None if it is another unit or has another prefix.

    Only the prefixes that recorders use count: otherwise `fs` would be femtoseconds, and `pas` something worse.
    """
    match = re.fullmatch(rf"([{prefixes}]??)(?i:{base})", unit)
    return _PREFIXES[match[1]] if match else None
