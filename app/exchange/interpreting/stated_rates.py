"""The sampling rates that a file states, in a header line or under the name of a variable or a property."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from app.exchange.interpreting.names import has_word, names_accelerometer, names_another_signal, words
from app.exchange.interpreting.quantities import NUMBER, hertz_in, parse_rate, seconds_in

# Each is matched against a name's words. The sure ones can mean nothing but sampling.
_SURE_RATE = (
    r"sampl\w* ?(?:rates?|freq\w*)|samples? per sec\w*|samp ?(?:rate|freq)|f ?s|f ?sampl?e?|s ?rate|sr|sfreq|sps|odr"
    r"|sampled at|sampling(?! (?:interval|period|time|step))|abtast(?:rate|frequenz)|échantillonnage|muestreo"
    r"|campionamento|amostragem|サンプリング周波数|采样(?:频)?率|(?:re|down ?)sampled to|decimated to"
)
_SURE_STEP = r"sampl\w* ?(?:interval|period|time|step)|d ?t|delta ?[tx]|time ?(?:step|increment)|isi|ts|abtastintervall"
_VAGUE_RATE = r"rate|freq(?:uency)?|hz"
_VAGUE_STEP = r"interval|period|increment"
_OF_SAMPLING = (
    r"data|acquisition|acq|scan|log(?:ging)?|output|export|record(?:ing|ed)?|adc|daq|signal|update|the|at|is|in|of|a"
)
_OF_SOMETHING_ELSE = (
    r"audio|sound|mic\w*|video|camera|frame|vfss|fluoro\w*|original|native|max\w*|min\w*|display|screen|baud|serial"
    r"|filt(?:er)?|cut ?off|mains|stim\w*|gps|ultrasound|nasal|cannula|x ray|fees|endoscop\w*|eye|voice|x 10+"
)
_THINNED = r"decimat\w+|(?:down ?|re)sampl\w+"
_VALUE = rf"(?<![\w.:/-])({NUMBER})(?![\d:/-]|\.\d) ?((?:[^\W\d_]|/)+(?: ?(?:/|per) ?[^\W\d_]+)?(?![\w]| ?[:=]))?"


@dataclass(frozen=True)
class StatedRate:
    hz: float
    source: str
    is_rounded: bool = False  # it comes from a step, written with few digits
    is_foreign: bool = False  # it seems to be that of another device: offered, but never taken unasked
    is_unsure: bool = False  # prose, or open to another reading: it may contradict a rate, but gives none by itself


@dataclass(frozen=True)
class RateName:
    """What a name such as `emg_fs` or `Sample interval (ms)` says of its value."""

    unit: str
    owner: str  # its other words
    is_sure: bool

    def is_foreign(self, channels: Iterable[str]) -> bool:
        """Return whether the rate belongs to something other than these channels.

        A rate for the audio is this table's only if the table holds nothing else.
        """
        if not self.owner or names_accelerometer(self.owner):
            return False
        if names_something_else(self.owner):
            listed = list(channels)
            return not (listed and all(set(self.owner.split()) & set(words(name).split()) for name in listed))
        return not self.is_sure


def names_something_else(name: str) -> bool:
    """Return whether the name is of another signal, device or step of processing, which may have its own rate."""
    return has_word(name, _OF_SOMETHING_ELSE) or names_another_signal(name)


def read_rate_name(name: str) -> RateName | None:
    """Return what a name says of the rate or time step that it names, or None if it names neither."""
    plain = words(name)
    for pattern, unit, is_sure in (
        (_SURE_RATE, "Hz", True),
        (_SURE_STEP, "s", True),
        (_VAGUE_RATE, "Hz", False),
        (_VAGUE_STEP, "s", False),
    ):
        if match := re.search(rf"\b(?:{pattern})\b", plain):
            rest = f"{plain[: match.start()]} {plain[match.end() :]}".split()
            bracketed = [part for part in re.findall(r"[(\[](.*?)[)\]]", name) if _is_unit(part)]
            named = [word for word in plain[match.end() :].split() if _is_unit(word)]
            unit_words = words(" ".join(bracketed + named)).split()
            owner = [word for word in rest if word not in unit_words and not re.fullmatch(_OF_SAMPLING, word)]
            return RateName([*bracketed, *named, unit][0], " ".join(owner), is_sure)
    return None


def rates_in_header(lines: list[str], delimiter: str, decimal: str, channels: list[str]) -> list[StatedRate]:
    """Return every rate in the lines above the samples. Only a setting, such as `fs: 2000`, is sure."""
    found = []
    is_thinned = any(has_word(line[:2000], _THINNED) for line in lines)  # a rate may be that from before, or after
    section = ""  # such as [Audio]
    for line_number, line in enumerate(lines, start=1):
        if heading := re.fullmatch(r"\W*\[([^\]]*)\]\W*", line):
            section = heading[1] if names_something_else(heading[1]) else ""
        for name, value, unit in _named_values(line[:2000], delimiter):
            meaning = read_rate_name(f"{section} {name}") or _meaning_by_unit(f"{section} {name}", unit)
            if not meaning or not (hz := parse_rate(f"{value} {unit}", decimal, meaning.unit)):
                continue
            found.append(
                StatedRate(
                    hz,
                    f"line {line_number}, {' '.join(f'{name} {value} {unit}'.split())[-60:]!r}",
                    is_rounded=seconds_in(unit or meaning.unit) is not None,
                    is_foreign=meaning.is_foreign(channels),
                    is_unsure=is_thinned or (not name and line_number > 1) or _is_unsure(line, name, value, hz),
                )
            )
    return found


def _is_unsure(line: str, name: str, value: str, hz: float) -> bool:
    """Return whether a rate is in prose, may be all channels' together, or may be one such as 48.000 Hz."""
    is_prose = has_word(name, "(?:at|to|from)$")
    is_shared = has_word(line, "aggregate|total|combined") and not has_word(line, "samples|time|duration|length")
    return is_prose or is_shared or (hz < 1000 and bool(re.fullmatch(r"(48|96|192)[.,]000", value)))


def _meaning_by_unit(name: str, unit: str) -> RateName | None:
    """Return what a number's unit says of it. Samples a second are a rate, but hertz may be a filter's."""
    if re.search(r"(?i)s(amples?|a)?(/| per )s|sps|/ ?sample", unit):
        return RateName(unit, words(name), is_sure=True)
    if hertz_in(unit) and len(unit) > 1:
        owner = [word for word in words(name).split() if not re.fullmatch(_OF_SAMPLING, word)]
        return RateName(unit, " ".join(owner), is_sure=False)
    return None


def _named_values(line: str, delimiter: str) -> Iterator[tuple[str, str, str]]:
    """Yield each number of the line, with the words before it and the unit after it."""
    text = line.replace('"', "")
    if delimiter == "," and re.match(r"[^\d:=]*[:=]?\s*,", text):  # the commas part cells, and group no digits
        text = text.replace(",", "\t")
    text = re.sub(r"(?<=[^\W\d])[:=]", r"\g<0> ", text)
    name = ""
    end = 0
    for match in re.finditer(_VALUE, text):
        before = text[end : match.start()]
        end = match.end()
        # A row may give one value a channel after one name.
        if phrases := [part for part in re.split(r"[,;|\t]|\. ", before) if re.search(r"[^\W\d_]{2}", part)]:
            has_unit_cell = len(phrases) > 1 and _is_unit(phrases[-1])
            name = f"{phrases[-2]} ({phrases[-1]})" if has_unit_cell else phrases[-1]
            name = name.strip(" #%;/")
        next_cell = re.match(r" *[,;|\t] *([^,;|\t]+)", text[end:])
        bracket = re.match(r" *[(\[](.*?)[)\]]", text[end:])
        later = [found[1] for found in (next_cell, bracket) if found and _is_unit(found[1])]
        yield name, match[1], match[2] or next(iter(later), "")


def _is_unit(text: str) -> bool:
    return bool(hertz_in(text) or seconds_in(text))
