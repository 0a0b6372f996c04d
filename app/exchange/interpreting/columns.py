"""Give each signal of a file its role and its unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from app.exchange.cautions import Caution
from app.exchange.decisions import Choice, Question, Remarks, Subject, quoted
from app.exchange.interpreting.names import (
    G_PER_UNIT,
    NO_UNIT,
    is_counter,
    is_other_unit,
    known_unit,
    may_be_time,
    name_without_role,
    names_accelerometer,
    names_another_signal,
    role_in,
    unit_in,
    words,
)
from app.exchange.notes import sign_named
from app.exchange.read_options import ReadOptions
from app.session.recording import RecordingError
from app.session.signal_mapping import MappedColumn, SignalMapping
from app.wording import counted
from hardware.options import Option, Phrase
from hardware.rig import Rig
from hardware.roles import AXES, Role

Roles = list[Role | None]


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    is_named: bool = True  # else its name only tells its place
    stated_unit: str = ""  # apart from the name
    place: int = 0  # among the file's columns
    only_counts: bool = False  # its values are those of a clock or a counter
    is_sparse: bool = False  # most of its cells are empty
    is_slower: bool = False  # it is filled, but never in two rows together
    is_stepped: bool = False  # it holds a few round values for long stretches, as a setting or a dose does

    @property
    def unit(self) -> str | None:
        stated = self.stated_unit.strip()
        return unit_in(self.name) if stated.lower() in NO_UNIT else known_unit(stated) or stated

    @property
    def is_acceleration(self) -> bool:
        """Whether the column holds an acceleration. A weight in grams is not one."""
        return names_accelerometer(self.name) or (self.unit in G_PER_UNIT and not names_another_signal(self.name))

    @property
    def may_be_axis(self) -> bool:
        is_other = names_another_signal(self.name) or is_counter(self.name) or bool(sign_named(self.name))
        is_other = is_other or (may_be_time(self.name) and not known_unit(self.unit or ""))
        is_other = is_other or (self.is_stepped and not self.is_acceleration and not _names_input(self.name))
        return not (is_other or self.only_counts or is_other_unit(self.unit or "") or _may_be_volume(self.name))


def parse_roles(option: str) -> Roles:
    parts = [part.strip() for part in option.split(",")]
    for part in parts:
        if part != "-" and role_in(part) is None:
            raise RecordingError(
                Phrase(Option.CHANNELS, f" takes ap, si, ml, mic, sync or - for each column, not {part!r}.")
            )
    return [role_in(part) for part in parts]


def assign_roles(columns: Sequence[Column], given: Roles | None, rig: Rig | None, remarks: Remarks) -> Roles:
    """Give the columns their roles: from the user, else the names, else the rig's wiring, else the order."""
    if given is not None:
        roles = _from_user(columns, given, Option.CHANNELS, remarks)
    else:
        roles = _from_names(columns, remarks)
        if not set(roles) & set(AXES):
            roles = _from_order(columns, roles, rig, remarks)
    skipped = len(given or ())
    if unused := [column.name for column, role in zip(columns[skipped:], roles[skipped:], strict=True) if role is None]:
        remarks.warn(Caution.CHANNELS_WITHOUT_ROLE(count=counted(len(unused), "channel"), names=quoted(unused)))
    return roles


def roles_from_mapping(
    columns: Sequence[Column], entries: Sequence[MappedColumn], mapping: SignalMapping, remarks: Remarks
) -> Roles:
    """Return the role of each column's entry. A role that was a guess when it was saved stays one."""
    roles = [entry.role for entry in entries]
    guesses = []
    if "roles" in mapping.guessed:
        guesses = [
            column for column, role in zip(columns, roles, strict=True) if role not in (None, role_in(column.name))
        ]
    if guesses:
        remarks.guessed.add("roles")
        remarks.warn(Caution.MAPPED_ROLES_GUESSED(names=quoted(column.name for column in guesses)))
    return _from_user(columns, roles, Option.MAPPING, remarks, guesses)


def assign_units(
    columns: Sequence[Column],
    roles: Roles,
    entries: Sequence[MappedColumn | None],
    options: ReadOptions,
    loose: Sequence[str],
    remarks: Remarks,
) -> list[str]:
    """Return each column's unit: the user's, else the mapping's, else the file's, else the other axes', else g.

    `loose` units are stated for no column.
    """
    is_guess = options.mapping is not None and "units" in options.mapping.guessed
    siblings = {column.unit for column, role in zip(columns, roles, strict=True) if role in AXES and column.unit}
    units = []
    for column, role, entry, chosen in zip(columns, roles, entries, _given_units(options.units, roles), strict=True):
        stated = stated_units(column, role, loose)
        mapped = (
            entry and _unit_from_mapping(column.name, role, entry, stated, is_guess=is_guess) if not chosen else None
        )
        source: str
        if unit := chosen or mapped:
            source = Option.UNITS if chosen else Option.MAPPING
            is_unit_guessed = is_guess and not chosen
            if stated and unit not in stated:
                remarks.warn(
                    Caution.UNIT_OVERRULED(source=source, name=column.name, unit=unit, stated=", ".join(stated))
                )
        elif role not in AXES:
            units.append(column.unit or "")
            continue
        elif len(stated) > 1:
            choices = (Choice(unit, source) for unit, source in stated.items() if known_unit(unit))
            raise Question(f"The file gives {column.name!r} more than one unit: {quoted(stated)}.", "units", choices)
        else:
            guessed = (min(siblings), "the other axes") if len(siblings) == 1 else ("g", "the lack of any other")
            unit, source = next(iter(stated.items()), guessed)
            is_unit_guessed = not stated
        units.append(unit)
        if role in AXES or chosen:
            _report_unit(column, unit, source, remarks, is_guess=is_unit_guessed)
    return units


def stated_units(column: Column, role: Role | None, loose: Sequence[str]) -> dict[str, str]:
    """Return each unit that the file gives the column, with where it stands. `loose` ones are meant for axes."""
    is_stated = column.stated_unit.strip().lower() not in NO_UNIT
    found = {}
    if column.unit:
        found[column.unit] = "the file's header" if is_stated else "its name"
    if role not in AXES:
        return found
    for part in re.findall(r"[(\[](.*?)[)\]]", column.name):
        if unit := known_unit(part):
            found.setdefault(unit, "its name")
    return found or {known_unit(unit) or unit: "the file's header" for unit in loose}


def _unit_from_mapping(
    name: str, role: Role | None, entry: MappedColumn, stated: dict[str, str], *, is_guess: bool
) -> str | None:
    """Return the entry's unit for a column that states none, or states what the entry corrects. Else None."""
    unit = entry.unit and (known_unit(entry.unit) or entry.unit)
    if not unit or list(stated) == [unit]:
        return None
    if not stated or set(stated) == set(entry.file_units):
        return unit
    if is_guess or role not in AXES:
        return None
    offered = dict.fromkeys(stated, "the file's") | {unit: "the mapping's"}
    choices = (Choice(each, source) for each, source in offered.items() if known_unit(each))
    raise Question(f"It gives {name!r} in {quoted(stated)}, and the mapping in {unit!r}.", "units", choices)


def _given_units(option: str | None, roles: Roles) -> list[str | None]:
    given = [known_unit(part) for part in option.split(",")] if option is not None else []
    if None in given or len(given) not in (0, 1, len(roles)):
        raise RecordingError(
            Phrase(Option.UNITS, f" must be g, mg, m/s2, V, mV or uV (one, or one a channel), not {option!r}.")
        )
    if len(given) == len(roles):
        return given
    for_axes = given[0] if given else None
    return [for_axes if role in AXES else None for role in roles]


def _from_user(
    columns: Sequence[Column], given: Roles, source: Option, remarks: Remarks, guesses: Sequence[Column] = ()
) -> Roles:
    listed = quoted(column.name for column in columns)
    if len(given) > len(columns):
        raise RecordingError(
            Phrase(Option.CHANNELS, f" names {len(given)} channels, but there are {len(columns)}: {listed}.")
        )
    for column, role in zip(columns, given, strict=False):
        if role is None:
            continue
        if given.count(role) > 1:
            raise RecordingError(
                f"Two of the channels ({listed}) would be {role}. Give each one role with {Option.CHANNELS}."
            )
        named = role_in(column.name)
        if named not in (None, role):
            remarks.warn(Caution.ROLE_OVERRULED(source=source, name=column.name, role=role, stated=named))
        elif named is None and role in AXES and not column.may_be_axis:
            remarks.warn(Caution.UNLIKELY_AXIS(source=source, name=column.name, role=role))
        remarks.decide(Subject.ROLE(name=column.name), role, source, is_guess=column in guesses)
    return given + [None] * (len(columns) - len(given))


def _from_names(columns: Sequence[Column], remarks: Remarks) -> Roles:
    """Give each role to the column that names it. Of several, a name with no other words prevails."""
    roles = [_named_role(column, columns) for column in columns]
    sensors = [name_without_role(column.name) for column in columns]
    plain = {role for role, sensor in zip(roles, sensors, strict=True) if not sensor}
    roles = [None if sensor and role in plain else role for role, sensor in zip(roles, sensors, strict=True)]
    for column, role in zip(columns, roles, strict=True):
        if role and roles.count(role) > 1:
            rivals = {sensors[k]: columns[k].name for k, other in enumerate(roles) if other == role}
            choices = []
            for chosen, name in rivals.items():  # each sensor's axes, and the roles that nothing else claims
                own = [
                    r if sensor == chosen or roles.count(r) == 1 else None
                    for r, sensor in zip(roles, sensors, strict=True)
                ]
                choices += [Choice(as_option(own), f"with {name!r}")] if own.count(role) == 1 else []
            raise Question(f"Several channels could be {role}.", "channels", choices)
        if role:
            remarks.decide(Subject.ROLE(name=column.name), role, "its name")
    return roles


def _named_role(column: Column, columns: Sequence[Column]) -> Role | None:
    role = role_in(column.name)
    if role in AXES and is_other_unit(column.unit or ""):  # such as AP in mmHg, an arterial pressure
        return None
    if role == "ml" and _may_be_volume(column.name) and not column.is_acceleration and len(columns) > 1:
        siblings = [_pattern(other.name) for other in columns if role_in(other.name) in ("ap", "si")]
        return role if _pattern(column.name) in siblings and not column.is_stepped else None
    return role


def _may_be_volume(name: str) -> bool:
    """Return whether the `ml` in a name may mean millilitres.

    `_named_role` still takes it for an axis if another axis is named in the same way.
    """
    return bool(re.search(r"(?<![A-Za-z])m[lL](?![A-Za-z])|[a-z]Ml$|[a-z][_ ]ML$", name))


def _pattern(name: str) -> str:
    """Return the part of a name that one sensor's axes share."""
    return re.sub(r"\b([xyz]|\d+)\b", "", name_without_role(name)).strip()


def _names_input(name: str) -> bool:
    """Return whether the name is that of a recorder's input, such as `ai0` or `Channel 2`.

    If such a column stands still, it is a dead channel, and keeps its place in the order.
    """
    return bool(re.fullmatch(r".*(\b(column|ch|chan|channel|ai|a|voltage|untitled|[xyz])|\d)", words(name)))


def _from_order(columns: Sequence[Column], named: Roles, rig: Rig | None, remarks: Remarks) -> Roles:
    """Assign roles by the rig's wiring or the columns' order, where no axis is named.

    Clocks, counters, volumes and other signals are passed over.
    """
    free = [k for k, column in enumerate(columns) if named[k] is None and column.may_be_axis]
    if not all(column.is_sparse for column in columns):
        free = [k for k in free if not columns[k].is_sparse or columns[k].is_acceleration]
    lettered = [k for k in free if re.fullmatch("[xyz]", name_without_role(columns[k].name))]
    accelerations = [k for k in free if columns[k].is_acceleration]
    if not accelerations and len(lettered) > 1:
        accelerations = lettered
    if rig and free:
        wired = [role for role in rig.roles if role not in named]
        candidates = free if len(free) == len(wired) else accelerations or free
        assigned = _from_wiring(columns, candidates, named, rig)
        source = f"the wiring of the rig {rig.name!r}"
        is_guess = len(candidates) != len(wired)
    else:
        candidates = accelerations if accelerations or "mic" in named else free
        assigned = dict(zip(candidates, AXES, strict=False))
        source = "the order of the columns"
        is_guess = True
    roles = [assigned.get(k, role) for k, role in enumerate(named)]
    for k, role in assigned.items():
        remarks.decide(Subject.ROLE(name=columns[k].name), role, source, is_guess=is_guess)
    if assigned and is_guess:
        remarks.guessed.add("roles")
        remarks.warn(
            Caution.ROLES_GUESSED(names=quoted(columns[k].name for k in assigned), roles=", ".join(assigned.values()))
        )
    return roles


def _from_wiring(columns: Sequence[Column], free: list[int], named: Roles, rig: Rig) -> dict[int, Role]:
    wires = [wire for wire in rig.box.inputs if wire.role not in named]
    by_number = {wire.number: wire.role for wire in sorted(wires, key=lambda wire: wire.number)}
    inputs = {}
    for k in free:
        if match := re.search(r"\bai (\d+)\b", words(columns[k].name)):
            inputs[k] = int(match[1])
    if len(set(inputs.values())) == len(free):
        return {k: by_number[number] for k, number in inputs.items() if number in by_number}
    orders = {
        "its axes": [wire.role for wire in wires if wire.role in AXES and len(free) < len(wires)],
        "by input number": list(by_number.values()),
        "as Swallowscope records this rig": [wire.role for wire in wires],
    }
    readings = {meaning: dict(zip(free, order, strict=False)) for meaning, order in orders.items() if order}
    offered = {as_option([own.get(k, role) for k, role in enumerate(named)]): why for why, own in readings.items()}
    if len(offered) > 1:
        problem = "The columns name no roles, and the rig's wiring fits them in several ways."
        raise Question(problem, "channels", (Choice(*choice) for choice in offered.items()))
    return next(iter(readings.values()), {})


def as_option(roles: Roles) -> str:
    return ",".join(role or "-" for role in roles)


def _report_unit(column: Column, unit: str, source: str, remarks: Remarks, *, is_guess: bool) -> None:
    remarks.decide(Subject.UNIT(name=column.name), unit, source, is_guess=is_guess)
    if is_guess:
        remarks.guessed.add("units")
    if is_guess and source is Option.MAPPING:
        remarks.warn(Caution.MAPPED_UNIT_GUESSED(unit=unit))
    elif is_guess:
        remarks.warn(Caution.UNIT_GUESSED(unit=unit))
    if not known_unit(unit):
        remarks.warn(Caution.UNIT_INCONVERTIBLE(name=column.name, unit=unit))
