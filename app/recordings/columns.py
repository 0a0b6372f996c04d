"""Roles and units from the names that people give their columns."""

import re
import unicodedata

from app.recordings.recording import RecordingError
from app.wording import counted
from hardware.rig import AXES, ROLE_NAMES, Role

G_PER_UNIT = {"g": 1.0, "mg": 1e-3, "m/s²": 1 / 9.80665}
VOLTS_PER_UNIT = {"V": 1.0, "mV": 1e-3}

_ROLE_PATTERNS: dict[Role, str] = {
    "ap": r"a ?p|ant(erior|ero)? ?post(erior)?",
    "si": r"s ?i|sup(erior|ero)? ?inf(erior)?",
    "ml": r"m ?l|med(ial|io)? ?lat(eral)?",
    "mic": r"mic(rophone)?|sounds?|audio",
    "sync": r"sync|ttl|^trig(ger)?",
}
_UNIT_PATTERNS = {
    "g": r"g'?s?",
    "mg": r"mg",
    "m/s²": r"m ?/ ?s(ec)? ?(\^|\*\*)?2|m/s/s|m[ .]?s\^?-?2|mps2",
    "V": r"v|volts?",
    "mV": r"mv|millivolts?",
}
_TIME = (
    r"(?:relative |elapsed |date ?)?(?:time|t)(?: ?stamps?)?|(?:milli|micro)?seconds"
    r"|secs?|ms|millis|micros|elapsed|x value|zeit|temps|tiempo"
)
_COUNTER = r"(?:sample|row|frame)s?(?: (?:no|nr|number|index))?|index|idx|n|no|unnamed 0"
_TIME_UNITS = {
    "s|secs?|seconds?": 1.0,
    "ms|msecs?|millis(econds?)?": 1e-3,
    "us|μs|micros(econds?)?": 1e-6,
    "ns": 1e-9,
    "min|mins|minutes?": 60.0,
}


def words(name: str) -> str:
    """Lower-case words with single spaces: `accelAP_(g)` gives `accel ap g`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name).replace("mV", "mv"))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def role_in(name: str) -> Role | None:
    found = [role for role, pattern in _ROLE_PATTERNS.items() if re.search(rf"\b({pattern})\b", words(name))]
    return found[0] if len(found) == 1 and not re.search(r"[(\[]ml[)\]]", name) else None


def unit_in(name: str) -> str | None:
    """From `AP (g)`, `AP [m/s^2]`, `ap_mV` or SignalExpress's `Voltage - Dev1_ai0`."""
    for part in [*re.findall(r"[(\[]([^)\]]*)[)\]]", name), *re.split(r"[_ ]", name.strip())[1:][-1:]]:
        if unit := known_unit(part):
            return unit
    return "V" if words(name).startswith("voltage") else None


def known_unit(text: str) -> str | None:
    plain = unicodedata.normalize("NFKC", text).strip(" ()[]").casefold().replace("\N{MINUS SIGN}", "-")
    return next((unit for unit, pattern in _UNIT_PATTERNS.items() if re.fullmatch(pattern, plain)), None)


def is_row_of_units(cells: list[str]) -> bool:
    return all(known_unit(cell) or cell.strip("()[]") in ("", "-", "s", "ms", "sec") for cell in cells)


def is_time(name: str) -> bool:
    plain = words(re.sub(r"[(\[].*", "", name))
    return bool(re.fullmatch(rf"({_TIME})( in)?( ({'|'.join(_TIME_UNITS)}|elapsed|utc))?", plain))


def is_counter(name: str) -> bool:
    return bool(re.fullmatch(_COUNTER, words(name)))


def seconds_per_unit(name: str) -> float | None:
    return next((size for unit, size in _TIME_UNITS.items() if re.search(rf"\b({unit})\b", words(name))), None)


def choose_roles(names: list[str], option: str | None, warnings: list[str]) -> list[Role | None]:
    listed = ", ".join(repr(name) for name in names[:8]) + (", ..." if len(names) > 8 else "")
    if option is not None:
        roles = _parse_roles(option)
        if len(roles) > len(names):
            raise RecordingError(f"--channels names {len(roles)} channels, but there are {len(names)}: {listed}.")
        for name, role in zip(names, roles, strict=False):
            if role and role_in(name) not in (None, role):
                warnings.append(f"--channels makes {name!r} {role}, though its name says {role_in(name)}.")
    elif not any(role in (*AXES, "mic") for role in map(role_in, names)):
        free = iter(AXES)
        roles = [role_in(name) or next(free, None) for name in names]
        taken = ", ".join(role or "-" for role in roles[:8])
        warnings.append(f"The channels ({listed}) name no roles, and are taken as {taken}. --channels sets them.")
    else:
        roles = [role_in(name) for name in names]
    roles += [None] * (len(names) - len(roles))
    for role in ROLE_NAMES:
        if roles.count(role) > 1:
            raise RecordingError(f"Two of the channels ({listed}) would be {role}. Give each one role with --channels.")
    if unused := [name for name, role in zip(names, roles, strict=True) if role is None][(option or "").count("-") :]:
        warnings.append(f"Not analysed, for want of a role: {counted(len(unused), 'channel')}, such as {unused[0]!r}.")
    return roles


def choose_units(stated: list[str | None], roles: list[Role | None], option: str | None) -> list[str | None]:
    """`--units` gives one unit for the axes, or one for each channel."""
    if option is None:
        return [unit and (known_unit(unit) or unit.strip() or None) for unit in stated]
    given = [known_unit(part) for part in option.split(",")]
    if None in given or len(given) not in (1, len(roles)):
        raise RecordingError(f"--units must be g, mg, m/s2, V or mV (one, or one a channel), not {option!r}.")
    if len(given) == len(roles):
        return given
    return [given[0] if role in AXES else unit for unit, role in zip(stated, roles, strict=True)]


def _parse_roles(option: str) -> list[Role | None]:
    parts = [part.strip() for part in option.split(",")]
    for part in parts:
        if part != "-" and role_in(part) is None:
            raise RecordingError(f"--channels takes ap, si, ml, mic, sync or - for each column, not {part!r}.")
    return [role_in(part) for part in parts]
