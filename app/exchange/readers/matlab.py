"""MATLAB files: which variables are the signal, and which others give its rate, times, names and units."""

import re
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from app.exchange.decisions import Choice, Decision, Question, Subject, quoted
from app.exchange.interpreting import names
from app.exchange.interpreting.quantities import parse_rate, rate_of, seconds_in
from app.exchange.interpreting.stated_rates import StatedRate, names_something_else, read_rate_name
from app.exchange.notes import NOTES_KEY, is_for_comments, mentions_sign, notes_in_json, said_under
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import SampleTable, bundle_tables, check_size
from app.exchange.readers.labchart_mat import is_labchart, read_labchart
from app.exchange.readers.mat_file import Matrix, Variables, read_variables
from app.session.recording import MOST_CHANNELS, RecordingError
from hardware.options import Option, Phrase
from hardware.roles import AXES
from hardware.stream import Samples

_PLAIN_NAMES = r"data|values?|signals?|samples|raw|x|y"  # these say nothing of what they hold
_LISTS_OF_NAMES = (
    r"(?:(?:channel|chan|ch|column|col|signal) ?)?(?:names?|labels?|titles?)|channels?|chans|columns|(?:col ?)?headers?"
)
_UNITS = r"\b(?:(?:y|ch|chan|channel) ?)?units?\b"


@dataclass(frozen=True)
class _Timing:
    rates: tuple[StatedRate, ...]
    clocks: tuple[str, ...]


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> SampleTable:
    found = read_variables(path, cleanup)
    if is_labchart(found):
        return read_labchart(found, options)
    workspace = _Workspace(found)
    chosen = workspace.choose(options.wanted_variable)
    check_size(1, sum(workspace.arrays[name].width for name in chosen))
    groups: dict[tuple[_Timing, int], list[str]] = {}
    for name in chosen:
        groups.setdefault((workspace.timing_of(name, chosen), workspace.arrays[name].length), []).append(name)
    timings = [timing for timing, _ in groups]
    if len(set(timings)) < len(timings) or (len({rows for _, rows in groups}) > 1 and _Timing((), ()) in timings):
        problem = f"The variables {', '.join(chosen)} differ in length, and do not each have a rate of their own."
        raise Question(problem, "variable", (Choice(",".join(own)) for own in groups.values()))
    table = bundle_tables([workspace.table(own, timing, chosen) for (timing, _), own in groups.items()])
    table.simulated = any(_leaf(name) == "simulated" and value.whole().any() for name, value in workspace.small.items())
    for name, texts in workspace.texts.items():
        if name == NOTES_KEY:
            table.notes = notes_in_json("".join(texts))
        else:
            is_free = is_for_comments(_leaf(name))
            said = (said_under(_leaf(name), text) for text in texts if text not in table.names)
            table.comments += [text for text in said if is_free or mentions_sign(text)]
    for name, value in found.items():
        if isinstance(value, Matrix) and name not in chosen and mentions_sign(name) and value.size:
            cell = f"{value.whole().item():g}" if value.size == 1 else f"{value.size} values"
            table.comments.append(
                said_under(_leaf(name) if value.size == 1 and mentions_sign(_leaf(name)) else name, cell)
            )
    table.decisions.append(
        Decision(
            Subject.VARIABLES(),
            ", ".join(chosen),
            options.variable_source if options.wanted_variable else "their names",
        )
    )
    rest = [name for name in workspace.signals if name not in chosen]
    rest += [name for name, value in found.items() if value is None]
    if rest and not options.wanted_variable:
        table.warnings.append(
            Phrase(f"Other variables are left out: {quoted(rest)}. ", Option.VARIABLE, " chooses what is read.")
        )
    return table


class _Workspace:
    """A variable is described by those in its own struct, else by those around it, but never by another signal's."""

    def __init__(self, found: Variables) -> None:
        numeric = {name: value for name, value in found.items() if isinstance(value, Matrix)}
        self.texts = {name: value for name, value in found.items() if isinstance(value, list)}
        self._fields: dict[str, list[str]] = {}
        for name, texts in self.texts.items():  # a field of a struct array, as in EEGLAB's chanlocs
            element = re.fullmatch(r"(.*)\{\d+\}(\.\w+)", name)
            if element and len(texts) == 1:
                self._fields.setdefault(element[1] + element[2], []).append(texts[0])
        self.small = {
            name: value
            for name, value in numeric.items()
            if value.size == 1 or (value.size <= MOST_CHANNELS and _is_rates(name, value))
        }
        self.arrays = {name: value for name, value in numeric.items() if name not in self.small}
        self.clocks = [name for name, value in self.arrays.items() if value.width == 1 and _is_clock(name, value)]
        self.signals = [name for name in self.arrays if name not in self.clocks]
        self._unreadable = [name for name, value in found.items() if value is None]

    def choose(self, wanted: str | None) -> list[str]:
        if not self.signals:
            cure = f" Save {quoted(self._unreadable)} as plain arrays." if self._unreadable else ""
            raise RecordingError(f"It holds no vector or matrix of real samples.{cure}")
        if wanted is not None:
            asked = [name.strip() for name in wanted.split(",")]
            inside = [[n for n in self.signals if n == name or _is_within(n, name)] for name in asked]
            if all(own or name in self.clocks for name, own in zip(asked, inside, strict=True)) and any(inside):
                return [name for own in inside for name in (self._by_name(own) or own)]
        elif chosen := self._by_name(self.signals):
            return chosen
        raise Question(
            "It holds several arrays." if wanted is None else f"It has no array {wanted!r}.",
            "variable",
            self._choices(),
        )

    def timing_of(self, name: str, chosen: list[str]) -> _Timing:
        length = self.arrays[name].length
        clocks = self._nearest(
            name, {n: _owner(n, "time|times|t|ts") for n in self.clocks if self.arrays[n].length == length}
        )
        meanings = {}
        for variable in (*self.small, *self.texts):
            meaning = read_rate_name(_leaf(variable))
            if meaning and not re.search(_UNITS, meaning.owner):
                meanings[variable] = meaning
        channels = [self._title(own) for own in chosen]
        foreign = [
            n for n, meaning in meanings.items() if meaning.is_foreign(channels) and not self._owns(name, meaning.owner)
        ]
        nearest = self._nearest(name, {n: meaning.owner for n, meaning in meanings.items() if n not in foreign})
        rates = [
            StatedRate(hz, f"the variable {n!r}", seconds_in(meanings[n].unit) is not None, is_foreign=not nearest)
            for n in nearest or meanings
            for hz in self._rates_in(n, meanings[n].unit)
        ]
        return _Timing(tuple(rates), tuple(clocks))

    def table(self, variables: list[str], timing: _Timing, chosen: list[str]) -> SampleTable:
        arrays = [self.arrays[name] for name in (*timing.clocks, *variables)]
        table = SampleTable([_leaf(name) for name in timing.clocks], arrays[0].length, partial(_read, arrays))
        table.other_rates = list(timing.rates)
        places = [-1] * len(timing.clocks)
        for k, name in enumerate(timing.clocks):
            table.units[k] = "".join(self._unit_of_setting(name)[:1])
        for name in variables:
            width = self.arrays[name].width
            first_place = sum(self.arrays[before].width for before in chosen[: chosen.index(name)])
            places += range(first_place, first_place + width)
            table.units |= dict(enumerate(self._units(name, table), start=len(table.names)))
            table.names += self._column_names(name)
        table.places = places
        return table

    def _by_name(self, signals: list[str]) -> list[str]:
        """Choose the signals named for a role, else for an accelerometer, else the only one left.

        Return an empty list if the choice is unclear.
        """
        roles = {name: names.role_in(self._title(name)) for name in signals}
        named = [name for name in signals if roles[name]]
        if not set(roles.values()) & set(AXES):
            sensors = [name for name in signals if not roles[name] and self._looks_like_axes(name)]
            is_one_sensor = len({(_scope(name), self.arrays[name].length) for name in sensors}) == 1
            widths = [self.arrays[name].width for name in sensors]
            if is_one_sensor and sum(widths) <= max(3, widths[0]):
                return sensors + named
            longest = max(self.arrays[name].length for name in signals)
            rest = [name for name in signals if not roles[name] and not names.names_another_signal(name)]
            rest = [name for name in rest if self.arrays[name].length > longest / 20 or longest < 100]
            if len(signals) == 1 or (len(rest) == 1 and not named):
                return rest or signals
            if sensors or rest:
                return []
        exact = [name for name in named if not names.name_without_role(self._title(name))]
        exact_roles = {roles[name] for name in exact}
        named = [name for name in named if name in exact or roles[name] not in exact_roles]
        return named if len({roles[name] for name in named}) == len(named) else []

    def _looks_like_axes(self, name: str) -> bool:
        listed = self._column_names(name) if self.arrays[name].width > 1 else [self._title(name)]
        return names.names_accelerometer(name) or any(names.role_in(n) or names.names_accelerometer(n) for n in listed)

    def _choices(self) -> list[Choice]:
        alike: dict[tuple[str, int], list[str]] = {}
        for name in self.signals:
            alike.setdefault((_scope(name), self.arrays[name].length), []).append(name)
        together = [Choice(",".join(own)) for own in alike.values() if 1 < len(own) <= 4]
        single = [Choice(name, f"{self.arrays[name].length} x {self.arrays[name].width}") for name in self.signals]
        return single + together if len(single) <= 8 else together + single

    def _title(self, name: str) -> str:
        """Return the name that a signal goes by.

        A vector called `data` goes by the name beside it, or by that of its struct.
        """
        leaf = _leaf(name)
        if self.arrays[name].width > 1 or not re.fullmatch(_PLAIN_NAMES, leaf.lower()):
            return leaf
        if len([other for other in self.signals if _scope(other) == _scope(name)]) > 1:
            return leaf
        for key, texts in self.texts.items():
            if (
                _scope(key) == _scope(name)
                and len(texts) == 1
                and re.fullmatch(_LISTS_OF_NAMES, names.words(_leaf(key)))
            ):
                return texts[0]
        return _leaf(_scope(name)) if names.role_in(_leaf(_scope(name))) else leaf

    def _column_names(self, name: str) -> list[str]:
        width = self.arrays[name].width
        if width == 1:
            return [self._title(name)]
        lists = {}
        for key in self.texts | self._fields:
            listed = self._listed(key, width)
            if len(listed) != width:
                continue
            if names.has_word(_leaf(key), _LISTS_OF_NAMES) or set(map(names.role_in, listed)) >= {"ap", "si"}:
                lists[key] = _owner(key, _LISTS_OF_NAMES)
        found = [self._listed(key, width) for key in self._nearest(name, lists)]
        found = [listed for listed in found if any(map(names.role_in, listed))] or found
        if len({tuple(map(names.role_in, listed)) for listed in found}) > 1:
            raise RecordingError(f"Its lists of names for {name} disagree: {quoted(lists)}. Remove all but one.")
        return found[0] if found else [""] * width

    def _listed(self, key: str, count: int) -> list[str]:
        """Return the texts under a key, as a list for `count` columns. One text may list them all, as `AP,SI` does."""
        texts = self.texts.get(key) or self._fields.get(key, [])
        return re.split(r"\s*[,;]\s*|\s+", texts[0]) if len(texts) == 1 and count > 1 else texts

    def _units(self, name: str, table: SampleTable) -> list[str]:
        """Return a unit for each column of a variable, or an empty list.

        Units that cannot be matched to columns are added to the table's `loose_units`.
        """
        width = self.arrays[name].width
        keys = {
            key: _owner(key, _UNITS)
            for key, texts in self.texts.items()
            if re.search(_UNITS, names.words(_leaf(key))) and texts and not all(map(seconds_in, texts))
        }
        keys = {key: owner for key, owner in keys.items() if not read_rate_name(owner)}
        keys = {key: o for key, o in keys.items() if self._owns(name, o) or not names.names_another_signal(o)}
        found = {tuple(self.texts[key]) for key in self._nearest(name, keys)}
        if len(found) == 1:
            (units,) = found
            if len(units) == width or len(set(units)) == 1:
                return list(units if len(units) == width else units[:1] * width)
        table.loose_units += [unit for units in sorted(found) for unit in units if unit and not seconds_in(unit)]
        return []

    def _unit_of_setting(self, name: str) -> list[str]:
        """Return the units stated for a setting, such as BIOPAC's `isi_units` for `isi`, or `time_unit` for `t`."""
        owners = [names.words(_leaf(name)), *(["time", "t", "x"] if name in self.clocks else [])]
        keys = [key for key in self.texts if _scope(key) == _scope(name) and re.search(_UNITS, names.words(_leaf(key)))]
        return [text for key in keys if _owner(key, _UNITS) in owners for text in self.texts[key]]

    def _rates_in(self, name: str, unit: str) -> list[float]:
        unit = next(iter(self._unit_of_setting(name)), unit)
        if name in self.texts:
            rates = [parse_rate(text, unit=unit) for text in self.texts[name]]
        else:
            rates = [rate_of(number, unit) for number in self.small[name].whole().ravel().tolist()]
        return list(dict.fromkeys(filter(None, rates)))

    def _nearest(self, name: str, owners: dict[str, str]) -> list[str]:
        """Return the closest of the variables that may describe `name`.

        `owners` has the other words of each one's name.
        """
        scope = _scope(name)
        while True:
            here = [
                key for key in owners if _is_within(key, scope) and not self._is_anothers(key, owners[key], name, scope)
            ]
            direct = [key for key in here if _scope(key) == scope]
            for keys in (direct, here):
                if keys:
                    return [key for key in keys if self._owns(name, owners[key])] or keys
            if not scope:
                return []
            scope = _scope(scope)

    def _owns(self, name: str, owner: str) -> bool:
        """Return whether words such as the `acc` of `fs_acc` name this signal."""
        title = self._title(name)
        role = names.role_in(title)
        if owner and (role == "mic" == names.role_in(owner) or (role in AXES and names.names_accelerometer(owner))):
            return True
        return bool(owner) and set(owner.split()) <= set(names.words(f"{name} {title}").split())

    def _is_anothers(self, key: str, owner: str, name: str, scope: str) -> bool:
        if self._owns(name, owner):
            return False
        longest = self.arrays[name].length
        others = [other for other in self.signals if other != name and self.arrays[other].length > min(16, longest - 1)]
        if any(self._owns(other, owner) for other in others):
            return True
        inner = _scope(key)
        while inner != scope and not _is_within(name, inner):
            leaf = _leaf(inner)
            is_device = names_something_else(leaf) and not self._owns(name, names.words(leaf))
            if is_device or any(_is_within(n, inner) for n in others):
                return True
            inner = _scope(inner)
        return inner != scope  # an inner struct around the signal has had its turn


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _scope(name: str) -> str:
    return name.rpartition(".")[0]


def _is_within(name: str, scope: str) -> bool:
    return not scope or name.startswith((f"{scope}.", f"{scope}{{"))


def _owner(name: str, pattern: str) -> str:
    rest = re.sub(rf"\b(?:{pattern})\b", "", names.words(_leaf(name))).split()
    return " ".join(word for word in rest if not seconds_in(word))


def _is_rates(name: str, values: Matrix) -> bool:
    """Return whether a variable holds one rate for each channel.

    A vector called `ts` or `interval` may be a clock or a signal instead.
    """
    meaning = read_rate_name(_leaf(name))
    return meaning is not None and meaning.is_sure and (meaning.unit == "Hz" or values.size <= 8)


def _is_clock(name: str, values: Matrix) -> bool:
    leaf = _leaf(name)
    if names.is_time(leaf):
        return True
    is_named = names.may_be_time(leaf) or names.has_word(leaf, "times|tt|tvec|timevec")
    return is_named and bool((np.diff(values.rows(0, min(values.length, 1000))[:, 0]) >= 0).all())


def _read(arrays: list[Matrix], start: int, stop: int) -> Samples:
    return np.hstack([array.rows(start, stop) for array in arrays])
