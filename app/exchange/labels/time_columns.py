"""Which columns of a label table hold times, and which of them belong together as an onset and its end."""

import re
from dataclasses import dataclass
from itertools import product

from app.exchange.decisions import Choice
from app.exchange.interpreting.names import has_word, words
from app.exchange.interpreting.quantities import seconds_in
from app.exchange.labels.options import LabelOptions
from app.wording import fold

_EDGE_WORDS = {
    "onset": r"onset|start|begin|beginn?ing|beginn|tmin|xmin|tstart|starttime|from|on|début|inicio",
    "offset": r"offset|end|stop|finish|ende|tmax|xmax|tend|tstop|endtime|to|off|fin",
    "duration": r"duration|dur|length|dauer",
}
_UNIT_WORDS = (
    r"time|times|timecode|tc|code|t|in|out|of|at|samples?|index|idx|frames?|no|number|hh|mm|ss|ff|pal|ntsc|milli"
)


@dataclass(frozen=True)
class TimeColumns:
    onset: str
    end: str
    end_field: str  # offset or duration

    @property
    def subject(self) -> str:
        return subject_of(self.onset)

    @property
    def choice(self) -> Choice:
        return Choice(f"onset={self.onset},{self.end_field}={self.end}")


def has_times(names: list[str], options: LabelOptions) -> bool:
    return bool(pairs_of_columns(names, options))


def is_time_column(name: str) -> bool:
    return edge_of(name) is not None


def edge_of(name: str) -> str | None:
    """Return "onset", "offset" or "duration" if the column's name is that of one, or else None."""
    if edit_point := re.fullmatch(r"(?:(?:tc|time ?code|time) )?(in|out)(?: (?:tc|time ?code|time))?", words(name)):
        return "onset" if edit_point[1] == "in" else "offset"
    found = [edge for edge, pattern in _EDGE_WORDS.items() if has_word(name, pattern)]
    if has_word(name, "from|to") and subject_of(name):  # as in `time_to_cough`
        return None
    if has_word(name, "on|off") and not is_plain(subject_of(name)):  # as in `rated_on`
        return None
    if "duration" in found:
        return "duration"
    return found[0] if len(found) == 1 else None


def subject_of(name: str) -> str:
    """Return what the column times: `trial` for `trial_start_s`, and "" for `Begin Time - ss.msec`."""
    ignored = "|".join([*_EDGE_WORDS.values(), _UNIT_WORDS])
    return " ".join(word for word in words(name).split() if not re.fullmatch(ignored, word) and not seconds_in(word))


def pairs_of_columns(names: list[str], options: LabelOptions) -> list[TimeColumns]:
    """Pair each onset column with the ends that have its subject, or else with an end that no other onset has."""

    def columns(field: str) -> list[str]:
        if field in options.columns:
            return [name for name in names if name and fold(name) == fold(options.columns[field])]
        if field != "onset" and {"offset", "duration"} & {key for key, name in options.columns.items() if name}:
            return []
        return [name for name in names if edge_of(name) == field]

    onsets = columns("onset")
    offsets = [TimeColumns(*pair, "offset") for pair in product(onsets, columns("offset"))]
    durations = [TimeColumns(*pair, "duration") for pair in product(onsets, columns("duration"))]
    pairs = []
    for onset in onsets:
        for candidates in (offsets, durations):
            if own := [pair for pair in candidates if pair.onset == onset and subject_of(pair.end) == pair.subject]:
                pairs += [pair for pair in own if _unit_words(pair.end) == _unit_words(onset)] or own
                break
    taken = {name for pair in pairs for name in (pair.onset, pair.end)}
    for candidates in (offsets, durations):
        left = [pair for pair in candidates if not taken & {pair.onset, pair.end}]
        left = [pair for pair in left if not pairs or (is_plain(pair.subject) and is_plain(subject_of(pair.end)))]
        pairs += left
        taken |= {pair.onset for pair in left}
    return [pair for pair in pairs if pair.onset != pair.end]


def is_plain(subject: str) -> bool:
    """Return whether a column with this subject times a swallow, or says nothing of what it times."""
    return subject in ("", "swallow")


def _unit_words(name: str) -> list[str]:
    return [word for word in words(name).split() if not re.fullmatch("|".join(_EDGE_WORDS.values()), word)]
