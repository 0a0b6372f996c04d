"""MATLAB files: which variables are the signal, and which others give its rate, times, names and units."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Decision, Question, Subject, quoted
from app.exchange.interpreting import names
from app.exchange.interpreting.quantities import parse_rate, seconds_in
from app.exchange.interpreting.stated_rates import StatedRate, names_something_else, read_rate_name
from app.exchange.notes import NOTES_KEY, is_for_comments, mentions_sign, notes_in_json, said_under
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import SampleTable, bundle_tables, check_size
from app.exchange.readers.labchart_mat import is_labchart, read_labchart
from app.exchange.readers.mat_file import Matrix, Variables, read_variables
from app.session.recording import RecordingError
from hardware.roles import AXES

_PLAIN_NAMES = r"data|values?|signals?|samples|raw|x|y"  # these say nothing of what they hold
_NAMES = r"(?:(?:channel|chan|ch|column|col|signal) ?)?(?:names?|labels?|titles?|headers?)|channels?|chans|columns|axes"
_UNITS = r"(?:(?:y|ch|chan|channel) ?)?units?"
_TIMES = r"time|times|t|ts|tt|tvec|timevec"

_Timing = tuple[tuple[StatedRate, ...], tuple[str, ...]]  # the rates, and the variables that are clocks


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> SampleTable:
    found = read_variables(path, cleanup)
    if is_labchart(found):
        return read_labchart(found, options, cleanup)
    workspace = _Workspace(found)
    chosen = workspace.choose(options.wanted_variable)
    check_size(1, sum(workspace.signals[name].width for name in chosen))
    groups: dict[tuple[_Timing, int], list[str]] = {}
    for name in chosen:
        groups.setdefault((workspace.timing_of(name), workspace.signals[name].length), []).append(name)
    timings = [timing for timing, _ in groups]
    if len(set(timings)) < len(timings) or (len({rows for _, rows in groups}) > 1 and ((), ()) in timings):
        problem = f"The variables {', '.join(chosen)} differ in length, and do not each have a rate of their own."
        raise Question(problem, "variable", (Choice(",".join(own)) for own in groups.values()))
    table = bundle_tables([workspace.table(own, timing, chosen) for (timing, _), own in groups.items()])
    table.simulated = workspace.settings.get("simulated") == ["1"]
    table.notes = notes_in_json("".join(workspace.settings.pop(NOTES_KEY, [])))
    table.comments = list(workspace.comments(chosen))
    source = options.variable_source if options.wanted_variable else "their names"
    table.decisions.append(Decision(Subject.VARIABLES(), ", ".join(chosen), source))
    rest = [name for name in (*workspace.signals, *workspace.unreadable) if name not in chosen]
    if rest and not options.wanted_variable:
        table.warnings.append(Caution.OTHER_VARIABLES(names=quoted(rest)))
    return table


class _Workspace:
    """A signal is described by the variables in its own struct, else by those around it, but never by another's."""

    def __init__(self, found: Variables) -> None:
        self.unreadable = [name for name, value in found.items() if value is None]
        self.settings: dict[str, list[str]] = {}  # texts, and single numbers as text
        self.clocks: dict[str, Matrix] = {}
        self.signals: dict[str, Matrix] = {}
        for name, value in found.items():
            if isinstance(value, list):
                self.settings[name] = value
            elif value and (value.size == 1 or (value.size <= 8 and read_rate_name(_leaf(name)))):
                self.settings[name] = [f"{number:.15g}" for number in value.whole().flat]
            elif value:
                (self.clocks if _is_clock(name, value) else self.signals)[name] = value
        for name in list(self.settings):  # a field of a struct array without signals is one list, as EEGLAB's labels
            element = re.fullmatch(r"(.*)\{\d+\}(\.\w+)", name)
            if element and not any(_is_within(signal, element[1]) for signal in self.signals):
                self.settings.setdefault(element[1] + element[2], []).extend(self.settings.pop(name))

    def choose(self, wanted: str | None) -> list[str]:
        if not self.signals:
            cure = f" Save {quoted(self.unreadable)} as plain arrays." if self.unreadable else ""
            raise RecordingError(f"It holds no vector or matrix of real samples.{cure}")
        if wanted is not None:
            asked = [name.strip() for name in wanted.split(",") if name.strip() not in self.clocks]
            inside = [[n for n in self.signals if n == name or _is_within(n, name)] for name in asked]
            if inside and all(inside):
                return [name for own in inside for name in (self._by_name(own) or own)]
        elif chosen := self._by_name(list(self.signals)):
            return chosen
        alike: dict[tuple[str, int], list[str]] = {}
        for name, signal in self.signals.items():
            alike.setdefault((_scope(name), signal.length), []).append(name)
        choices = [Choice(name, f"{signal.length} x {signal.width}") for name, signal in self.signals.items()]
        choices += [Choice(",".join(own)) for own in alike.values() if 1 < len(own) <= 4]
        raise Question(
            "It holds several arrays." if wanted is None else f"It has no array {wanted!r}.", "variable", choices
        )

    def timing_of(self, name: str) -> _Timing:
        """Return the signal's rates and clocks. If no rate is its own, the others' are offered."""
        clocks = [key for key, clock in self.clocks.items() if clock.length == self.signals[name].length]
        meanings = {key: meaning for key in self.settings if (meaning := read_rate_name(_leaf(key)))}
        meanings = {key: meaning for key, meaning in meanings.items() if not names.has_word(meaning.owner, _UNITS)}
        sure = {
            key: meaning.owner for key, meaning in meanings.items() if meaning.is_sure or not meaning.is_foreign([])
        }
        own = self._nearest(name, sure)
        rates = []
        for key in own or meanings:
            unit = self._unit_of(key) or meanings[key].unit
            for hz in dict.fromkeys(filter(None, (parse_rate(text, unit=unit) for text in self.settings[key]))):
                rates.append(StatedRate(hz, f"the variable {key!r}", seconds_in(unit) is not None, is_foreign=not own))
        return tuple(rates), tuple(self._nearest(name, _owners(clocks, _TIMES)))

    def table(self, variables: list[str], timing: _Timing, chosen: list[str]) -> SampleTable:
        rates, clocks = timing
        arrays = [*(self.clocks[name] for name in clocks), *(self.signals[name] for name in variables)]
        table = SampleTable(
            names=list(map(_leaf, clocks)),
            rows=arrays[0].length,
            read=lambda start, stop: np.hstack([array.rows(start, stop) for array in arrays]),
            units=dict(enumerate(map(self._unit_of, clocks))),
            other_rates=list(rates),
        )
        places = [-1] * len(clocks)
        for name in variables:
            width = self.signals[name].width
            first_place = sum(self.signals[before].width for before in chosen[: chosen.index(name)])
            places += range(first_place, first_place + width)
            lists = self._lists(name, _UNITS)
            if len(lists) == 1 and len(lists[0]) in (1, width):
                table.units |= dict(enumerate(lists[0] * (width // len(lists[0])), start=len(table.names)))
            else:
                table.loose_units += [unit for units in lists for unit in units if unit and not seconds_in(unit)]
            table.names += self._column_names(name)
        table.places = places
        return table

    def comments(self, chosen: list[str]) -> Iterator[str]:
        """Yield the free text, and whatever else may tell of a sign, such as a vector called `cough_times`."""
        yield from (
            f"It has the variable {name}" for name in self.signals if name not in chosen and mentions_sign(name)
        )
        for key, texts in self.settings.items():
            said = (said_under(_leaf(key) if mentions_sign(_leaf(key)) else key, text) for text in texts)
            yield from (text for text in said if is_for_comments(_leaf(key)) or mentions_sign(text))

    def _by_name(self, signals: list[str]) -> list[str]:
        """Choose the only signal, else those named for a role, else for one accelerometer. If unclear, choose none."""
        roles = {name: list(filter(None, map(names.role_in, self._column_names(name)))) for name in signals}
        named = [name for name in signals if roles[name]]
        listed = [role for name in named for role in roles[name]]
        if len(signals) == 1 or set(listed) & set(AXES):
            return (named or signals) if len(named) < 2 or len(set(listed)) == len(listed) else []
        sensors = [name for name in signals if name not in named and names.names_accelerometer(name)]
        widths = [self.signals[name].width for name in sensors]
        is_one_sensor = len(set(map(_scope, sensors))) == 1 and sum(widths) <= max(3, widths[0])
        return sensors + named if is_one_sensor else named if named == signals else []

    def _column_names(self, name: str) -> list[str]:
        width = self.signals[name].width
        if width == 1:
            return [self._title(name)]
        lists = [re.split(r"\s*[,;]\s*|\s+", own[0]) if len(own) == 1 else own for own in self._lists(name, _NAMES)]
        found = [own for own in lists if len(own) == width]
        found = [own for own in found if any(map(names.role_in, own))] or found
        if len({tuple(map(names.role_in, own)) for own in found}) > 1:
            raise RecordingError(f"Its lists of names for {name} disagree: {quoted(found)}. Remove all but one.")
        return found[0] if found else [""] * width

    def _title(self, name: str) -> str:
        """Return what a vector goes by. A lone one called `data` goes by the name beside it, or by its struct's."""
        scope = _scope(name)
        if not re.fullmatch(_PLAIN_NAMES, _leaf(name).lower()) or list(map(_scope, self.signals)).count(scope) > 1:
            return _leaf(name)
        beside = (
            key for key in self.settings if _scope(key) == scope and re.fullmatch(_NAMES, names.words(_leaf(key)))
        )
        otherwise = _leaf(scope) if names.role_in(_leaf(scope)) else _leaf(name)
        return next((self.settings[key][0] for key in beside if len(self.settings[key]) == 1), otherwise)

    def _lists(self, name: str, pattern: str) -> list[list[str]]:
        """Return the different lists of names, or of units, that describe a signal."""
        keys = [key for key, texts in self.settings.items() if names.has_word(_leaf(key), pattern) and any(texts)]
        keys = [key for key in keys if not all(map(seconds_in, self.settings[key])) and not read_rate_name(_leaf(key))]
        return [
            list(own)
            for own in dict.fromkeys(tuple(self.settings[k]) for k in self._nearest(name, _owners(keys, pattern)))
        ]

    def _unit_of(self, setting: str) -> str:
        """Return a setting's unit, such as BIOPAC's `isi_units` for `isi`, or `time_unit` for `t`."""
        own = [names.words(_leaf(setting)), *(["time", "t", "x"] if setting in self.clocks else [])]
        keys = [key for key in self.settings if _scope(key) == _scope(setting) and names.has_word(_leaf(key), _UNITS)]
        return "".join(
            next((self.settings[key][:1] for key, owner in _owners(keys, _UNITS).items() if owner in own), [])
        )

    def _nearest(self, name: str, owners: dict[str, str]) -> list[str]:
        """Return the closest of the variables that may describe a signal. `owners` has the other words of each name."""
        ranks = {}
        for key, owner in owners.items():
            home = _scope(key)  # a struct with no signal in it, such as a header, speaks for the one around it
            while home and not names_something_else(_leaf(home)) and not any(_is_within(n, home) for n in self.signals):
                home = _scope(home)
            is_own = self._is_called(name, owner)
            is_anothers = names_something_else(owner) or any(self._is_called(other, owner) for other in self.signals)
            if _is_within(name, home) and (is_own or not is_anothers):
                ranks[key] = (len(home), is_own)
        return [key for key, rank in ranks.items() if rank == max(ranks.values())]

    def _is_called(self, name: str, owner: str) -> bool:
        """Return whether words such as the `acc` of `fs_acc` name this signal."""
        role = names.role_in(self._title(name))
        is_its_role = role == "mic" == names.role_in(owner) or (role in AXES and names.names_accelerometer(owner))
        return is_its_role or (bool(owner) and set(owner.split()) <= set(names.words(name).split()))


def _leaf(name: str) -> str:
    return name.rpartition(".")[2]


def _scope(name: str) -> str:
    return name.rpartition(".")[0]


def _is_within(name: str, scope: str) -> bool:
    return not scope or name.startswith((f"{scope}.", f"{scope}{{"))


def _owners(keys: Iterable[str], pattern: str) -> dict[str, str]:
    """Return each variable's words besides the pattern and any unit of time, such as the `emg` of `t_emg_ms`."""
    rests = {key: re.sub(rf"\b(?:{pattern})\b", "", names.words(_leaf(key))).split() for key in keys}
    return {key: " ".join(w for w in rest if not seconds_in(w) and not w.isdecimal()) for key, rest in rests.items()}


def _is_clock(name: str, values: Matrix) -> bool:
    leaf = _leaf(name)
    is_named = (names.may_be_time(leaf) or names.has_word(leaf, _TIMES)) and not mentions_sign(leaf)
    is_rising = is_named and (np.diff(values.rows(0, min(values.length, 1000))[:, 0]) >= 0).all()
    return values.width == 1 and bool(names.is_time(leaf) or is_rising)
