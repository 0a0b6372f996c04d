"""NI TDMS, scaled by npTDMS."""

import logging
import re
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Decision, Question, Subject, quoted
from app.exchange.interpreting import names
from app.exchange.interpreting.clock import round_rate
from app.exchange.interpreting.quantities import parse_rate, seconds_in
from app.exchange.interpreting.stated_rates import StatedRate, read_rate_name
from app.exchange.notes import NOTES_KEY, is_for_comments, mentions_sign, notes_in_json, said_under
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import RUN_OPTION, SampleTable, bundle_tables, choose_run
from app.exchange.readers.tdms_runs import ChannelRun, find_runs, read_changes
from app.session.recording import RecordingError
from hardware.stream import Samples

log_manager.set_level(logging.ERROR)  # what it would log about a cut-off file becomes a warning below

_DATED_FROM_S = 1e8  # since 1904; an earlier start is no date, but a time from the start of the file


@dataclass(frozen=True, eq=False)
class _Column:
    place: int
    channel: Any
    run: ChannelRun

    @property
    def is_clock(self) -> bool:
        return _is_clock(self.channel)

    @property
    def rows(self) -> int:
        return self.run.stop - self.run.first


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> SampleTable:
    # Given an open file rather than a path, npTDMS ignores the .tdms_index, which may be stale.
    file = cleanup.enter_context(TdmsFile.open(cleanup.enter_context(path.open("rb"))))
    wanted = options.wanted_variable
    is_group = wanted in [group.name for group in file.groups()]
    wanted_group = wanted if is_group else RUN_OPTION.sub("", wanted or "") or None
    groups = _choose_groups(file, wanted_group)
    channels = [channel for group in groups for channel in _signals(group)]
    if max(map(len, channels)) > 8 * path.stat().st_size:
        raise RecordingError(f"Its header claims {max(map(len, channels))} samples, more than the file can hold.")
    with path.open("rb") as headers:
        changes = read_changes(headers)
    runs = [find_runs(changes.get(channel.path, {}), len(channel)) for channel in channels]
    chosen, decisions = choose_run(
        [run.setup for run in max(runs, key=len)], ReadOptions() if is_group else options, wanted_group
    )
    columns = [
        _Column(k, channel, _run_of(channel, runs[k], max(runs, key=len), chosen)) for k, channel in enumerate(channels)
    ]
    table = bundle_tables([_table(own, channels, file) for own in _group_by_timing(columns)])
    table.decisions = decisions
    table.simulated = bool(file.properties.get("simulated"))
    if file.file_status.incomplete_final_segment:
        table.warnings.append(Caution.SEGMENT_CUT_OFF())
    if empty := [channel.name for group in groups for channel in group.channels() if not len(channel)]:
        table.warnings.append(Caution.EMPTY_CHANNELS(names=quoted(empty)))
    _add_texts(file, table, columns[0])
    titles = [group.name for group in groups]
    if others := [
        other.name for other in file.groups() if other.name not in titles and not all(map(_is_clock, _signals(other)))
    ]:
        table.decisions.append(
            Decision(Subject.GROUP(), quoted(titles), options.variable_source if wanted_group else "the names in it")
        )
        if not wanted_group and not titles[0].endswith("All Data"):
            table.warnings.append(Caution.OTHER_GROUPS(names=quoted(others)))
    return table


def _add_texts(file: Any, table: SampleTable, signal: _Column) -> None:
    """Add the file's text: beside the samples if it has a row for each, else at its group's times, else as comments."""
    table.notes = notes_in_json(file.properties.get(NOTES_KEY))
    channels = [channel for group in file.groups() for channel in group.channels()]
    for owner in (file, *file.groups(), *channels):
        for name, value in owner.properties.items():
            is_text = isinstance(value, str) and name not in (NOTES_KEY, "name", "NI_ChannelName")
            if mentions_sign(name) or (is_text and (is_for_comments(name) or mentions_sign(value))):
                table.comments.append(said_under(name, str(value)))
    for channel in (channel for channel in channels if len(channel) and channel.dtype.kind == "O"):
        cells = channel[:].tolist()
        changes = [(k, said_under(channel.name, cell)) for k, cell in enumerate(cells) if cell]
        if len(cells) == len(signal.channel):
            changes = [(k - signal.run.first, text) for k, text in changes if not k or cells[k - 1] != cells[k]]
            table.row_notes += [(row, text) for row, text in changes if text and 0 <= row < signal.rows]
        elif (times_s := _times_of(file[channel.group_name], len(cells), signal)) is not None:
            table.notes += [(times_s[k], None, text) for k, text in changes if text]
        else:
            table.comments += [text for _, text in changes]


def _times_of(group: Any, count: int, signal: _Column) -> Samples | None:
    """Return the times of a group's texts in seconds from the signal's start, or None if it does not state them."""
    for clock in (channel for channel in group.channels() if len(channel) == count):
        if clock.dtype.kind == "M" and _is_dated(signal.channel) and signal.run.start_s:
            return np.asarray((clock[:] - np.datetime64("1904")) / np.timedelta64(1, "s") - signal.run.start_s)
        unit_s = seconds_in(str(clock.properties.get("unit_string", ""))) or names.seconds_per_unit(clock.name)
        if clock.dtype.kind in "fiu" and names.is_time(clock.name) and np.isfinite(clock[:]).all():
            return np.asarray(clock[:] * (unit_s or 1.0))
    return None


def _is_clock(channel: Any) -> bool:
    return bool(channel.dtype.kind == "M" or names.is_time(channel.name))


def _signals(group: Any) -> list[Any]:
    return [channel for channel in group.channels() if len(channel) and channel.dtype.kind in "fiubM"]


def _choose_groups(file: Any, wanted: str | None) -> list[Any]:
    """Choose the groups of channels to read, or raise a Question if that is unclear.

    SignalExpress repeats each channel, thinned out, in groups beside its "All Data". Groups that each hold other
    roles, and time their channels themselves, are read together.
    """
    groups = [group for group in file.groups() if not all(map(_is_clock, _signals(group)))]
    if not groups:
        raise RecordingError("It holds no samples: its channels are empty, or hold text.")
    if wanted is None:
        chosen = [group for group in groups if group.name.endswith("All Data")] or groups
        chosen = [group for group in chosen if _roles(group)] or chosen
        roles = [role for group in chosen for role in _roles(group)]
        is_timed = all("wf_increment" in channel.properties for group in chosen for channel in _signals(group))
        if roles and len(set(roles)) == len(roles) and is_timed:
            return chosen
    else:
        chosen = [group for group in groups if group.name == wanted]
    if len(chosen) != 1:
        problem = "It holds several groups of channels." if wanted is None else f"It has no group {wanted!r}."
        choices = (Choice(group.name, quoted(channel.name for channel in _signals(group))) for group in groups)
        raise Question(problem, "variable", choices)
    return chosen


def _title(channel: Any) -> str:
    """Return the name that a channel goes by.

    A channel may be stored under its input, such as `Dev1/ai0`, with the lab's name for it in a property.
    """
    given = str(channel.properties.get("NI_ChannelName", ""))
    return given if names.role_in(given) and not names.role_in(channel.name) else str(channel.name)


def _stated_unit(owner: Any) -> str:
    """Return the unit that a channel, a group or the file states in a property other than `unit_string`, or ""."""
    pattern = r"(?:ni |y |eng(?:ineering)? )?units?(?: description| label)?"
    stated = (str(value) for name, value in owner.properties.items() if re.fullmatch(pattern, names.words(name)))
    return next(filter(None, stated), "")


def _roles(group: Any) -> list[str]:
    roles = [names.role_in(_title(channel)) for channel in _signals(group)]
    return [role for role in roles if role]


def _run_of(channel: Any, own: list[ChannelRun], most: list[ChannelRun], chosen: int) -> ChannelRun:
    """Return a channel's part of the chosen run. Its own set-up may have stayed while that of another changed."""
    if len(own) == len(most) and own[chosen].scale == own[-1].scale:  # npTDMS applies only the last scale
        return own[chosen]
    if len(own) == 1 and own[0].stop == most[-1].stop:
        return replace(most[chosen], step_s=own[0].step_s, unit=own[0].unit, scale=own[0].scale)
    raise RecordingError(f"The scale or the runs of {channel.name!r} do not match. Save each run in its own file.")


def _group_by_timing(columns: list[_Column]) -> list[list[_Column]]:
    """Group the columns that are timed alike, and add their clocks.

    A clock goes with the channels of its length. Of several such, each goes with those that follow it.
    """
    groups: dict[object, list[_Column]] = {}
    clocks = [column for column in columns if column.is_clock]
    for column in columns:
        if not column.is_clock:
            run = column.run
            length = column.rows if len({clock.rows for clock in clocks}) > 1 else None
            groups.setdefault((run.step_s, run.start_s, tuple(run.breaks.items()), length), []).append(column)
    timed = []
    for group in groups.values():
        rows = max(column.rows for column in group)
        own = [clock for clock in clocks if abs(clock.rows - rows) <= 0.01 * rows]
        timed.append(sorted(group + own, key=lambda column: column.place))
    return timed


def _table(columns: list[_Column], channels: list[Any], file: Any) -> SampleTable:
    signals = [column for column in columns if not column.is_clock]
    run = signals[0].run
    titles = [_title(column.channel) for column in columns]
    units = {k: column.run.unit or _stated_unit(column.channel) for k, column in enumerate(columns)}
    stamps = [k for k, column in enumerate(columns) if column.channel.dtype.kind == "M"]
    is_dated = [_is_dated(channel) for channel in channels if channel.dtype.kind != "M"]
    owners = [*(column.channel for column in signals), file[signals[0].channel.group_name], file]
    return SampleTable(
        names=titles,
        rows=max(column.rows for column in signals),
        read=partial(_read, columns),
        units=units | dict.fromkeys(stamps, "s"),
        rate_hz=round_rate(1 / run.step_s, 0) if run.step_s else None,
        time_column=next(iter(stamps), None),
        breaks=run.breaks,
        rate_source="wf_increment",
        loose_units=[
            unit for unit in map(_stated_unit, owners[-2:]) if names.known_unit(unit) or names.is_raw_unit(unit)
        ],
        other_rates=[] if run.step_s and run.step_s != 1 else _stated_rates(owners, titles),
        start_s=run.start_s if run.step_s and (all(is_dated) or not any(is_dated)) else None,
        places=[column.place for column in columns],
    )


def _is_dated(channel: Any) -> bool:
    start = channel.properties.get("wf_start_time")
    earliest_date = np.datetime64("1904") + np.timedelta64(int(_DATED_FROM_S), "s")
    return isinstance(start, np.datetime64) and bool(start > earliest_date)


def _stated_rates(owners: list[Any], channels: list[str]) -> list[StatedRate]:
    """Return the rates stated in properties that the lab's own program wrote."""
    found = []
    for owner in owners:
        for name, value in owner.properties.items():
            meaning = None if name.startswith(("wf_", "NI_")) else read_rate_name(name)
            if meaning and (hz := parse_rate(str(value), unit=meaning.unit)):
                found.append(StatedRate(hz, f"the property {name!r}", is_foreign=meaning.is_foreign(channels)))
    return found


def _read(columns: list[_Column], start: int, stop: int) -> Samples:
    out = np.full((stop - start, len(columns)), np.nan)
    for target, column in zip(out.T, columns, strict=True):
        if start < column.rows:
            values = column.channel.read_data(column.run.first + start, min(stop, column.rows) - start)
            if values.dtype.kind == "M":
                values = (values - column.channel.read_data(column.run.first, 1)) / np.timedelta64(1, "s")
            target[: len(values)] = values
    return out
