"""What the name of a column or a variable says: a role, a unit, a clock or a counter."""

import re
import unicodedata
from functools import lru_cache

from app.exchange.interpreting.quantities import seconds_in
from hardware.roles import AXES, Role

G_PER_UNIT = {"g": 1.0, "mg": 1e-3, "m/s²": 1 / 9.80665}
VOLTS_PER_UNIT = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}

_ROLE_PATTERNS: dict[Role, str] = {
    "ap": r"a ?p|acc(el)?ap|ant(erior|ero)? ?post(erior)?|poster(ior|o) ?anterior",
    "si": r"s ?i|acc(el)?si|sup(erior|ero)? ?inf(erior)?|infer(ior|o) ?superior|crani(al|o) ?caudal",
    "ml": r"m ?l|acc(el)?ml|med(ial|io)? ?lat(eral)?|later(al|o) ?medial",
    "mic": r"mic(rophone)?|sounds?|audio",
    "sync": r"sync|ttl|^trig(ger)?",
}
_UNIT_PATTERNS = {
    "g": r"g'?s?|g[- ]force",
    "mg": r"mg|milli[-_ ]?g'?s?",
    "m/s²": r"m ?(/|_?per_?) ?s(ec)? ?(\^|\*\*)?2|m/s/s|m[ .·*]?s\^?-?2|mps2|mss|m_s_?2",
    "V": r"v|volts?",
    "mV": r"m ?v|milli ?volts?",
    "uV": r"[uμ] ?v|micro ?volts?",
}
# An accelerometer may give these, but they are not g.
_RAW_UNITS = (
    r"counts?|cnts?|lsbs?|adc|adu|raw|bits?|codes?|digits?|a\.?u\.?|arb.*|[uμc]g|(micro|centi)[-_ ]?g|m?gal|[nk]v|pc"
    r"|([cmuμ]m|ft|in)[/_ ]?s.*2|[cmuμ]m(/s)?|([muμ]?v|lsb|counts?|pc)(/|_per_)m?g|(m?g[_ ]?)?[x*] ?10+"
)
# Units of something that is not vibration.
_OTHER_UNITS = (
    r"[mcd]?l(/\w+)?|cc|mmhg|cmh2o|[khm]?pa|m?bar|psi|%|°.*|deg.*|dps|rad(/s)?|bpm|rpm|[uμ]t|gauss|[uμ]s|microsiemens"
    r"|k?ohms?|kg|[cm]m|db.*|k?hz|n|newtons?"
)
_NOT_A_UNIT = (
    r"[xyz]|left|right|upper|lower|neck|throat|filt\w*|trigger|sensor.*|(ch|channel|ai|dev) ?\d+.*|.*axis"
    r"|\d(?!.*(?<![a-z])m?[gv]$).*|adxl.*|gain.*|cricoid|larynx|accel\w*"
)
_BRACKETED = r"[(\[{<]((?:[^()\[\]{}<>]|\([^()]*\))*)[)\]}>]"
_OTHER_SIGNALS = (
    r"vol(ume)?|bolus|dose|\w*flow|s?emg|e[ckeo]g|exg|eda|gsr|ppg|pleth|pulse|spo|resp|respir\w*|breath\w*|heart|hr"
    r"|temp(erature)?|pressure|mano\w*|force|weight|mass|gyr\w*|g[xyz]|mag|magnet\w*|m[xyz]|quat\w*|angle|roll|pitch|yaw"
    r"|batt\w*|vbat|rssi|status|state|flags?|mark(er)?s?|events?|labels?|button|switch|pedal|trials?|blocks?|pas|id"
    r"|participant|subject|date|checksum|crc|impedance|annotations?|sp o|sa o|^digital|^condition"
    r"|^(fs|rate|gain|dio?|[io] \d)$"
)
_ACCELEROMETER = r"acc|acce?l\w*|accy|a[xyz]|acc[xyz]|adxl|vib\w*|beschleunigung"
_TIME_WORD = r"time|t|ts|timestamps?|stamps?|datetime|elapsed|clock|ticks?|uptime|epoch|zeit|temps|tiempo|tempo|tijd"
_PLAIN_TIME = r"(?:relative |elapsed |date ?)?(?:time|t)(?: ?stamps?)?|elapsed|x value|zeit|temps|tiempo"
_COUNTER = (
    r"(?:sample|row|frame|packet|package|pkt|scan|record|line)s?(?: ?(?:no|nr|num|number|index|idx|id|count|counter))?"
    r"|index|idx|n|no|nr|i|id|count|counter|cnt|n ?seq|seq(?:uence)?(?: (?:no|nr|num|number))?|unnamed 0"
)
_STATISTIC = (
    r"(?:grand |overall )?(?:mean|average|avg|median|totals?|sum)|sd|se|sem|std(?: ?dev)?|stdev|standard deviation|rms"
    r"|min(?:imum)?|max(?:imum)?|n|count|mittelwert|summe|gesamt|moyenne|somme|promedio|média"
)

NO_UNIT = ("", "-", "--", "*", "?", "n/a", "none")


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """Return the name as lower-case words with single spaces: `accelAP_(g)` gives `accel ap g`."""
    plain = re.sub(r"[muμ]V|kHz|m[LS](?![a-z])", lambda unit: unit[0].lower(), unicodedata.normalize("NFKC", name))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def has_word(name: str, pattern: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words(name)))


def role_in(name: str) -> Role | None:
    """Return the one role that a name states, or None.

    A name such as `volume_ml`, `gyro_AP` or `time_SI` is about something else, and gives None too.
    """
    found = [role for role, pattern in _ROLE_PATTERNS.items() if has_word(name, pattern)]
    is_volume = re.search(r"[(\[]m[lL][)\]]", name) and not has_word(name, f"[xyz]|{_ACCELEROMETER}")
    if len(found) != 1 or is_volume or has_word(name, "time|t|timestamps?"):
        return None
    return None if found[0] in AXES and names_another_signal(name) else found[0]


def name_without_role(name: str) -> str:
    """Return the name's words without its role and its unit, or "" if it has no others."""
    rest = words(re.sub(r"[(\[].*", "", name)) or words(name)
    for pattern in (*_ROLE_PATTERNS.values(), "g|mg|v|mv|uv|in"):
        rest = re.sub(rf"\b({pattern})\b", "", rest)
    return " ".join(rest.split())


def names_accelerometer(name: str) -> bool:
    return has_word(name, _ACCELEROMETER)


def names_another_signal(name: str) -> bool:
    """Return whether the name is that of a signal other than acceleration.

    A recorder's own name may come first, as in `EMG sensor 1: ACC.X`, so an accelerometer's name prevails.
    """
    return has_word(name.replace("g-force", "g"), _OTHER_SIGNALS) and not names_accelerometer(name)


def unit_in(name: str) -> str | None:
    """Return the unit in a name such as `AP (g)`, `AP [counts]` or `ap_mV`, or None.

    SignalExpress's `Voltage - Dev1_ai0` gives volts. An unknown unit is returned as written.
    """
    bracketed = [part.strip() for part in re.findall(_BRACKETED, name)]
    if unit := next(filter(None, map(known_unit, bracketed)), None):
        return unit
    outside = re.sub(_BRACKETED, " ", name).strip()
    breaks = re.finditer(r"[_ ,/.:-]+|(?<=[A-Z]{2})(?=[mu][Vg]$)|(?<=[a-z])(?=[MU][vV]$|Mg$)", outside)
    endings = [outside[mark.end() :] for mark in breaks]
    endings = [part for part in endings if part.lower() != "raw"]  # there it means unfiltered
    # The longest ending comes first, so that mV/g and micro_g are not taken for g.
    ending = next((part for part in endings if known_unit(part) or is_raw_unit(part)), "")
    if unit := known_unit(ending):
        return unit
    for part in reversed(bracketed):
        is_remark = role_in(part) or re.fullmatch(_NOT_A_UNIT, part, re.IGNORECASE) or part.lower() in NO_UNIT
        is_tag = f"<{part}>" in name and not is_raw_unit(part)
        if not is_tag and not is_remark and not names_another_signal(name):
            return part
    inner = [part for part in re.split(r"[_ ,:-]+", outside) if len(part) > 1]
    if unit := next(filter(None, map(known_unit, inner)), None):
        return unit
    counts = (part for part in inner[1:] if re.fullmatch("(?i)counts|lsb", part))
    return ending or next(counts, "V" if words(name).startswith("voltage") else None)


def known_unit(text: str) -> str | None:
    """Return the unit that the text names if it can be turned into g, at least with a rig, or else None."""
    return next((unit for unit, pattern in _UNIT_PATTERNS.items() if re.fullmatch(pattern, _plain(text))), None)


def is_other_unit(text: str) -> bool:
    """Return whether the text is a unit of volume, pressure, time or the like."""
    return bool(re.fullmatch(_OTHER_UNITS, _plain(text)) or seconds_in(text))


def is_raw_unit(text: str) -> bool:
    """Return whether the text is a unit that an accelerometer may give, but that cannot be turned into g."""
    return bool(re.fullmatch(_RAW_UNITS, _plain(text)))


def is_unit(text: str) -> bool:
    is_count = re.fullmatch("samples?|frames?", _plain(text))
    return bool(known_unit(text) or is_raw_unit(text) or is_count or is_other_unit(text))


def is_row_of_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if _plain(cell) not in NO_UNIT]
    if any(re.fullmatch(r"[-+\d.,:eE ]+|\[\d+\]", cell) for cell in filled):  # LabVIEW numbers its waveforms so
        return False
    if any(role_in(cell) in ("ap", "si") or words(cell) in ("x", "y", "z") for cell in filled):
        return False
    return not filled or 2 * sum(is_unit(cell) or cell[0] in "([" for cell in filled) > len(filled)


def is_time(name: str) -> bool:
    """Return whether the name alone proves a clock: `Time (s)`, `t_ms`, `milliSec`, `X[s]`."""
    plain = words(re.sub(r"[(\[].*", "", name))
    if plain in ("x", "") and "".join(map(str.strip, re.findall(r"[(\[](.*?)[)\]]", name))):
        return seconds_per_unit(name) is not None
    if len(plain) > 1 and plain not in ("min", "hr") and seconds_in(plain):
        return True
    match = re.fullmatch(rf"(?:{_PLAIN_TIME})(?: in)?(?: (.+))?", plain)
    return bool(match and (match[1] in (None, "elapsed", "utc") or seconds_in(match[1])))


def may_be_time(name: str) -> bool:
    """Return whether the name may be a clock's: `AP time`, `device_ticks`, `offset (ms)`.

    Such a column is a clock if its values rise, and is never an axis.
    """
    return has_word(name, _TIME_WORD) or (seconds_per_unit(name) is not None and unit_in(name) not in G_PER_UNIT)


def is_counter(name: str) -> bool:
    return name.strip() == "#" or bool(re.fullmatch(_COUNTER, words(name)))


def is_statistic(text: str) -> bool:
    """Return whether the text names a statistic, such as `Mean` or `Total:`, which people add below a table."""
    return bool(re.fullmatch(_STATISTIC, words(text)))


def seconds_per_unit(name: str) -> float | None:
    """Return the length in seconds of the unit of time in a name, or None if it has none.

    In a format such as ELAN's `ss.msec`, the part before the point counts.
    """
    if re.search(r"(?i)\b(ss|s|sec)\.(ms|msec|s+|f+)\b", name):
        return 1.0
    if role_in(name) and not re.search(r"[(\[]", name):  # the s of S-I
        return None
    parts = words(name).split()
    for at, word in enumerate(parts):
        if at + 1 < len(parts) and word in ("milli", "micro", "nano", "m", "u", "μ"):
            word += parts[at + 1]
        is_acceleration = parts[at + 1 : at + 2] == ["2"] and word in ("ms", "s") and unit_in(name) in G_PER_UNIT
        is_leading_h = word == "h" and at == 0
        seconds = seconds_in(word)
        if seconds and not is_acceleration and not is_leading_h:
            return seconds
    return None


def _plain(unit: str) -> str:
    plain = re.sub(r"[()\[\]{}<>]", "", unicodedata.normalize("NFKC", unit))
    return plain.strip().casefold().replace("\N{MINUS SIGN}", "-")
