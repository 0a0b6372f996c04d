"""From any format's columns of numbers to a recording: one time line, one rate, roles, units and gaps."""

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Question, Remarks, Subject, quoted, remember
from app.exchange.interpreting.columns import (
    Column,
    Roles,
    as_option,
    assign_roles,
    assign_units,
    parse_roles,
    roles_from_mapping,
    stated_units,
)
from app.exchange.interpreting.fitting import FileRates, check_rate, file_rates, match_columns, rate_from_mapping
from app.exchange.interpreting.names import role_in
from app.exchange.interpreting.rates import GivenRate, Rate, agree, check_likely
from app.exchange.interpreting.time_bases import TimeBase, find_time_bases
from app.exchange.interpreting.tracks import ColumnTrack, resampled, split_at_bad_cells
from app.exchange.notes import Note, add_notes, mentions_sign, said_under
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import SampleTable, check_size, reading
from app.session.recording import Recording, RecordingError
from app.session.signal_mapping import MappedColumn, SignalMapping
from hardware.options import Option, Phrase
from hardware.roles import AXES, SENSOR_ROLES, Role
from hardware.stream import Block, Channel, Gap, StreamInfo
from hardware.wiring import LOWEST_RATE_HZ

_NOT_SHARED = "not every channel has samples here"


@dataclass(eq=False)
class _ChannelGroup:
    """The channels of one time base, on their way onto the recording's time line."""

    base: TimeBase
    roles: Roles
    rate: Rate
    track: ColumnTrack
    offset: int = 0  # where its first sample lies

    @property
    def names(self) -> str:
        return quoted(column.name for column in self.base.columns)

    @property
    def sensors(self) -> list[int]:
        return [k for k, role in enumerate(self.roles) if role in SENSOR_ROLES]


class TableRecording(Recording):
    def __init__(self, path: Path, table: SampleTable, options: ReadOptions, cleanup: ExitStack) -> None:
        self.path = path
        self.marks = []
        self.labels = []
        self.facts = {}
        self._cleanup = cleanup
        self._lock = threading.Lock()
        tables = [table, *table.others]
        remarks = Remarks(list(table.decisions), [warning for own in tables for warning in own.warnings])
        check_size(min(own.rows for own in tables), sum(len(own.names) for own in tables))

        all_named = (options.channel_count or 0) >= sum(len(own.names) for own in tables)
        bases = [base for own in tables for base in find_time_bases(own, all_named, remarks)]
        columns = sorted((column for base in bases for column in base.columns), key=lambda column: column.place)
        entries = match_columns(options.mapping, columns, remarks) if options.mapping else []
        roles = _choose_roles(columns, bases, entries, options, remarks)
        role_of = dict(zip(columns, roles, strict=True))
        _check_filled(role_of)
        own_rates = file_rates([base for base in bases if _is_needed(base, role_of)])
        about_columns = list(remarks.decisions)
        parts, rate_hz = _choose_rate(bases, role_of, own_rates, options, remarks)
        _align(parts, rate_hz, remarks)
        notes = [*table.notes, *_notes_in_rows(parts, rate_hz)]
        self._parts = _resample_groups(parts, rate_hz, remarks, cleanup)
        remarks.decisions.sort(key=lambda decision: decision in about_columns)  # the rates are listed first
        self.samples = max(part.offset + part.track.samples for part in _analysed_or_all(self._parts))

        kept = [column for part in self._parts for column in part.base.columns]
        self._order = np.argsort([column.place for column in kept], kind="stable")
        units = assign_units(columns, roles, entries or [None] * len(columns), options, table.loose_units, remarks)
        channels = [
            Channel(name=column.name, role=role, unit=unit, clip_level=table.full_scale)
            for column, role, unit in zip(columns, roles, units, strict=True)
            if column in kept
        ]
        self.info = StreamInfo(
            rate_hz=rate_hz,
            channels=tuple(channels),
            dtype="<f8",
            origin="simulator" if table.simulated else "file",
            rig=options.rig,
        )
        check_size(self.samples, len(channels))
        self.mapping = SignalMapping(
            columns=tuple(map(partial(_as_entry, table.loose_units), columns, roles, units)),
            rate_hz=rate_hz,
            file_rates_hz=own_rates.hz,
            file_rates_in_doubt=own_rates.are_in_doubt,
            variable=options.wanted_variable,
            guessed=tuple(sorted(remarks.guessed)),
        )
        add_notes(self, notes, table.comments)
        self.warnings = list(remarks.warnings)
        remember(self, remarks)

    def close(self) -> None:
        with self._lock:
            self._cleanup.close()

    def _read_near(self, start: int, stop: int) -> Iterator[Block | Gap]:
        items = self._joined(start, stop)
        sensors = list(self.info.sensors.values())
        while True:
            with self._lock, reading(self.path):
                item = next(items, None)
            if item is None:
                return
            if isinstance(item, Gap):
                yield item
            elif len(self._parts) == 1:
                yield from split_at_bad_cells(item, sensors)
            else:
                yield from split_at_bad_cells(item, sensors, _NOT_SHARED)

    def _joined(self, start: int, stop: int) -> Iterator[Block | Gap]:
        """Yield the samples of all the groups side by side, as blocks and gaps.

        The first analysed group leads: where it has a gap, so has the recording.
        """
        leader = _analysed_or_all(self._parts)[0]
        end = leader.offset + leader.track.samples
        if start < leader.offset:
            yield Gap(0, leader.offset, _NOT_SHARED)
        for item in leader.track.read(start - leader.offset, stop - leader.offset):
            first, last = item.start + leader.offset, item.stop + leader.offset
            if isinstance(item, Gap):
                yield Gap(first, last, item.reason)
            elif len(self._parts) == 1:
                yield Block(first, item.samples)
            else:
                values = [
                    item.samples if part is leader else part.track.array(first - part.offset, last - part.offset)
                    for part in self._parts
                ]
                yield Block(first, np.hstack(values)[:, self._order])
        if end < stop:
            yield Gap(end, self.samples, _NOT_SHARED)


def _as_entry(loose_units: list[str], column: Column, role: Role | None, unit: str) -> MappedColumn:
    file_units = tuple(stated_units(column, role, loose_units))
    return MappedColumn(name=column.name, role=role, unit=unit or None, file_units=file_units)


def _choose_roles(
    columns: list[Column], bases: list[TimeBase], entries: list[MappedColumn], options: ReadOptions, remarks: Remarks
) -> Roles:
    if options.channels is not None:
        given = _fit_to_signals(parse_roles(options.channels), columns, bases)
        return assign_roles(columns, given, options.rig, remarks)
    if options.mapping and any(entry.role for entry in entries):
        return roles_from_mapping(columns, entries, options.mapping, remarks)
    roles = assign_roles(columns, None, options.rig, remarks)
    is_by_order = any(
        role in AXES and role != role_in(column.name) for column, role in zip(columns, roles, strict=True)
    )
    if is_by_order and bases[0].table.names_roles_elsewhere:
        raise Question(f"Its header mentions axes, but the columns are {quoted(c.name for c in columns)}.", "channels")
    return roles


def _check_filled(role_of: dict[Column, Role | None]) -> None:
    """Refuse a slower channel that is written into every nth row, which would be nearly all gaps."""
    for column, role in role_of.items():
        if role in SENSOR_ROLES and column.is_slower and not all(other.is_slower for other in role_of):
            raise RecordingError(
                f"{column.name!r} is filled only in every few rows. Give it a time column of its own, "
                f"or leave it out with {Option.CHANNELS}."
            )


def _choose_rate(
    bases: list[TimeBase], role_of: dict[Column, Role | None], own: FileRates, options: ReadOptions, remarks: Remarks
) -> tuple[list[_ChannelGroup], float]:
    """Return the channels with their own rates, and the recording's: the user's, else the mapping's or the file's."""
    given = None if options.rate_hz is None else GivenRate(options.rate_hz)
    if given is None and options.mapping:
        given = rate_from_mapping(options.mapping, own, remarks)
    parts = _build_channel_groups(bases, role_of, given, remarks)
    rate_hz = _common_rate(parts, given, remarks)
    if given is None and options.mapping:
        check_rate(options.mapping, rate_hz)
    return parts, rate_hz


def _is_needed(base: TimeBase, role_of: dict[Column, Role | None]) -> bool:
    return any(role_of[column] for column in base.columns) or not any(role_of.values())


def _fit_to_signals(given: Roles, columns: list[Column], bases: list[TimeBase]) -> Roles:
    """Line up the user's roles with the signal columns.

    Clocks and counters are not counted, but may be skipped with `-` all the same.
    """
    if len(given) > len(columns) and len(bases) == 1:
        (base,) = bases
        for counted in (base.signals + base.counters, base.signals + base.counters + base.times):
            roles = dict(zip(sorted(counted), given, strict=False))
            if len(counted) == len(given) and not any(roles[k] for k in counted if k not in base.signals):
                return [roles[k] for k in base.signals]
    return given


def _build_channel_groups(
    bases: list[TimeBase], role_of: dict[Column, Role | None], given: GivenRate | None, remarks: Remarks
) -> list[_ChannelGroup]:
    """Make a group of channels for each time base, with its roles, rate and track.

    The user's rate corrects a file that has one rate, or none. In a file with several, it chooses among them.
    """
    own = [_rate_or_none(base) for base in bases] if given and len(bases) > 1 else []
    known_hz = [rate.hz for rate in own if rate]
    chooses = bool(known_hz) and not agree(min(known_hz), max(known_hz))
    parts = []
    for at, base in enumerate(bases):
        roles = [role_of[column] for column in base.columns]
        is_needed = _is_needed(base, role_of)
        try:
            rate = base.find_rate(None if chooses and own[at] else given, remarks if is_needed else Remarks())
        except RecordingError:
            if is_needed:
                raise
            remarks.warn(Caution.CHANNELS_WITHOUT_RATE(names=quoted(column.name for column in base.columns)))
            continue
        known = own[at] if own else None
        if known:
            rate = replace(rate, start_s=known.start_s)
        parts.append(_ChannelGroup(base, roles, rate, base.track(rate)))
    return parts


def _rate_or_none(base: TimeBase) -> Rate | None:
    try:
        return base.find_rate(None, Remarks())
    except RecordingError:
        return None


def _analysed_or_all(parts: list[_ChannelGroup]) -> list[_ChannelGroup]:
    """Return the groups of channels that are analysed, or all of them if none is."""
    return [part for part in parts if part.sensors] or parts


def _common_rate(parts: list[_ChannelGroup], given: GivenRate | None, remarks: Remarks) -> float:
    """Choose the recording's rate: that of the fastest analysed channel, unless the user chooses another.

    The fastest rate loses nothing.
    """
    leading = _analysed_or_all(parts)
    chosen = max(leading, key=lambda part: part.rate.hz)
    rate = chosen.rate
    if given is None:
        check_likely(rate, chosen.base.rows, remarks)
    elif rate.hz != given.hz:
        matching = [part.rate for part in parts if math.isclose(part.rate.hz, given.hz, rel_tol=1e-3)]
        if not matching:
            choices = (Choice(f"{part.rate.hz:.6g}", part.names) for part in parts)
            raise Question(f"Its channels have different rates, and none has {given.hz:g} Hz.", "rate", choices)
        rate = replace(matching[0], source=Phrase(given.source, f" and {matching[0].source}"))
    slow = [part for part in leading if part.sensors and part.rate.hz < min(rate.hz, LOWEST_RATE_HZ) * 0.999]
    if slow and rate.hz >= LOWEST_RATE_HZ:
        raise Question(
            f"At {slow[0].rate.hz:.6g} Hz, {slow[0].names} would miss most sound, and resampling would hide that.",
            "channels",
            (Choice(_roles_at(part.rate.hz, parts), f"those at {part.rate.hz:.6g} Hz") for part in leading),
        )
    remarks.decide(Subject.RATE(), f"{rate.hz:.10g} Hz", rate.source, is_guess=rate.is_guess)
    if rate.is_guess:
        remarks.guessed.add("rate")
    return rate.hz


def _roles_at(rate_hz: float, parts: list[_ChannelGroup]) -> str:
    """Return the value of the channels option that keeps only the channels at this rate."""
    roles = {
        c.place: role if p.rate.hz == rate_hz else None
        for p in parts
        for c, role in zip(p.base.columns, p.roles, strict=True)
    }
    return as_option([roles[place] for place in sorted(roles)])


def _align(parts: list[_ChannelGroup], rate_hz: float, remarks: Remarks) -> None:
    """Set each group's offset, so that time runs from the first sample of an analysed channel."""
    starts_s = [part.rate.start_s for part in _analysed_or_all(parts) if part.rate.start_s is not None]
    for part in parts:
        late_s = part.rate.start_s - min(starts_s) if starts_s and part.rate.start_s is not None else 0.0
        if abs(late_s) * rate_hz < 0.5:
            continue
        longest_s = max(other.track.samples / other.rate.hz for other in parts)
        if abs(late_s) >= longest_s and all(other.base.table is part.base.table for other in parts):
            remarks.warn(Caution.ALIGNED_BY_ROW(names=part.names))
            continue
        part.offset = round(late_s * rate_hz)
        when = "later" if late_s > 0 else "earlier; what comes before the others is left out"
        remarks.warn(Caution.CHANNELS_START_APART(names=part.names, seconds=abs(part.offset) / rate_hz, when=when))


def _notes_in_rows(parts: list[_ChannelGroup], rate_hz: float) -> Iterator[Note]:
    """Yield the text beside the samples, and the name of a marker such as `cough` wherever it switches on."""
    for part in parts:
        table = part.base.table
        is_longest = part is max((other for other in parts if other.base.table is table), key=lambda p: p.base.rows)
        notes = list(table.row_notes) if is_longest else []
        for k, role in zip(part.base.signals, part.roles, strict=True):
            if role is None and mentions_sign(table.names[k]):
                notes += _switched_on(table, k)
        for row, text in notes:
            yield part.offset / rate_hz + part.track.sample_of(row) / part.rate.hz, None, text


def _switched_on(table: SampleTable, column: int) -> list[tuple[int, str]]:
    """Return a note wherever a marker leaves 0. A measured signal gives one, of its name."""
    name = table.names[column]
    notes = []
    was_on = False
    for first, values in table.pieces(0, table.rows):
        cells = np.nan_to_num(values[:, column])
        if (cells != np.round(cells)).any():
            return [(0, f"The file has a channel {name!r}")]
        is_on = np.r_[was_on, cells != 0]
        notes += [
            (first + k, said_under(name, f"{cells[k]:g}")) for k in np.flatnonzero(is_on[1:] > is_on[:-1]).tolist()
        ]
        was_on = is_on[-1]
    return notes


def _resample_groups(
    parts: list[_ChannelGroup], rate_hz: float, remarks: Remarks, cleanup: ExitStack
) -> list[_ChannelGroup]:
    """Return the groups at `rate_hz`. A group at another rate is resampled if it has a role, and else left out."""
    kept = []
    for part in parts:
        own_hz = part.rate.hz
        if abs(own_hz / rate_hz - 1) * part.track.samples < 0.5:  # they never drift apart by a sample
            kept.append(part)
        elif any(part.roles):
            stepped = [role == "sync" for role in part.roles]
            needed = [k for k, role in enumerate(part.roles) if role]
            kept.append(replace(part, track=resampled(part.track, own_hz, rate_hz, stepped, needed, cleanup)))
            remarks.decide(
                Subject.CHANNEL_RATE(name=part.names), f"{own_hz:.10g} Hz before resampling", part.rate.source
            )
            remarks.warn(Caution.RESAMPLED(from_hz=own_hz, to_hz=rate_hz, names=part.names))
        else:
            remarks.warn(Caution.CHANNELS_AT_OTHER_RATE(hz=rate_hz, names=part.names, own_hz=own_hz))
    return kept
