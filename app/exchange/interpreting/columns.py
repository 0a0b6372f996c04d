"""Give each signal of a file its role and its unit."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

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
from hardware.roles import AXES, ROLE_NAMES, Role

Roles = list[Role | None]


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    is_named: bool = True  # else its name only tells its place
    stated_unit: str = ""  # apart from the name
    place: int = 0  # among the file's columns
    only_counts: bool = False  # its values are those of a clock or a counter
    is_sparse: bool = False  # most of its cells are empty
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
        remarks.warn(f"Not analysed, for want of a role: {counted(len(unused), 'channel')}, {quoted(unused)}.")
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
        remarks.warn(
            Phrase(
                f"The mapping's roles for {quoted(column.name for column in guesses)} were only a guess. ",
                Option.CHANNELS,
                " sets them.",
            )
        )
    return _from_user(columns, roles, Option.MAPPING, remarks, guesses)


def assign_units(
    columns: Sequence[Column],
    roles: Roles,
    entries: Sequence[MappedColumn | None],
    options: ReadOptions,
    loose: Sequence[str],
    remarks: Remarks,
) -> list[str]:
    """Return each column's unit: the user's, else that of its entry in the mapping, else the file's.

    `loose` units are stated for no column.
    """
    is_guess = options.mapping is not None and "units" in options.mapping.guessed
    stated = {column.unit for column, role in zip(columns, roles, strict=True) if role in AXES and column.unit}
    sibling = stated.pop() if len(stated) == 1 else None
    units = []
    for column, role, entry, chosen in zip(columns, roles, entries, _given_units(options.units, roles), strict=True):
        if chosen:
            remarks.decide(Subject.UNIT(name=column.name), chosen, Option.UNITS)
            if column.unit not in (None, chosen):
                remarks.warn(
                    Phrase(Option.UNITS, f" makes {column.name!r} {chosen}, though the file says {column.unit}.")
                )
            units.append(chosen)
        elif entry and (unit := _unit_from_mapping(column, role, entry, is_guess, loose, remarks)):
            units.append(unit)
        elif role in AXES:
            units.append(_unit_of_axis(column, stated_units(column, role, loose), sibling, remarks))
        else:
            units.append(column.unit or "")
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
    column: Column, role: Role | None, entry: MappedColumn, is_guess: bool, loose: Sequence[str], remarks: Remarks
) -> str | None:
    """Return the entry's unit for a column that states none, or states what the entry corrects. Else None."""
    if not entry.unit:
        return None
    unit = known_unit(entry.unit) or entry.unit
    stated = stated_units(column, role, loose)
    if list(stated) == [unit]:
        return None
    if stated and set(stated) != set(entry.file_units):
        if is_guess or role not in AXES:
            return None
        offered = dict.fromkeys(stated, "the file's") | {unit: "the mapping's"}
        raise Question(
            f"It gives {column.name!r} in {quoted(stated)}, and the mapping in {unit!r}.",
            "units",
            (Choice(name, source) for name, source in offered.items() if known_unit(name)),
        )
    if stated and unit not in stated:
        remarks.warn(f"The mapping makes {column.name!r} {unit}, though the file says {', '.join(stated)}.")
    if role in AXES:
        if is_guess:
            remarks.guessed.add("units")
            remarks.warn(Phrase(f"The mapping's unit, {unit}, was only a guess. ", Option.UNITS, " sets it."))
        _decide_unit(column, unit, Option.MAPPING, remarks, is_guess=is_guess)
    return unit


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
            remarks.warn(Phrase(source, f" makes {column.name!r} {role}, though its name says {named}."))
        elif named is None and role in AXES and not column.may_be_axis:
            remarks.warn(
                Phrase(source, f" makes {column.name!r} {role}, though it does not look like an accelerometer's.")
            )
        remarks.decide(Subject.ROLE(name=column.name), role, source, is_guess=column in guesses)
    return given + [None] * (len(columns) - len(given))


def _from_names(columns: Sequence[Column], remarks: Remarks) -> Roles:
    roles = [_named_role(column, columns) for column in columns]
    for role in ROLE_NAMES:
        rivals = [k for k, own in enumerate(roles) if own == role]
        exact = [k for k in rivals if not name_without_role(columns[k].name)]
        if len(rivals) > 1 and len(exact) != 1:
            problem = f"Several channels could be {role}: {quoted(columns[k].name for k in rivals)}."
            raise Question(problem, "channels", _sensor_choices(columns, roles, rivals))
        for k in rivals:
            if len(rivals) > 1 and k not in exact:
                roles[k] = None
            else:
                remarks.decide(Subject.ROLE(name=columns[k].name), role, "its name")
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


def _sensor_choices(columns: Sequence[Column], roles: Roles, rivals: list[int]) -> list[Choice]:
    """Offer a choice for each rival column, with the roles that go with it.

    Of two sensors, these are the axes with the same name as the rival.
    """
    choices = []
    for rival in rivals:
        sensor = name_without_role(columns[rival].name)
        chosen: Roles = [None] * len(roles)
        for role in filter(None, dict.fromkeys(roles)):
            own = [k for k in range(len(roles)) if roles[k] == role]
            chosen[min(own, key=lambda k: (k != rival, name_without_role(columns[k].name) != sensor))] = role
        choices.append(Choice(_as_option(chosen), f"with {columns[rival].name!r}"))
    return choices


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
            Phrase(
                f"The channels ({quoted(columns[k].name for k in assigned)}) name no roles, "
                f"and are taken as {', '.join(assigned.values())}. ",
                Option.CHANNELS,
                " sets them.",
            )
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
    axes = [wire.role for wire in wires if wire.role in AXES]
    if len(free) < len(wires) and any(wire.role not in AXES for wire in wires[: len(free)]):
        orders = ((axes, "its axes"), ([wire.role for wire in wires], "its first inputs"))
        offered = (Choice(_in_order(order, free, named), meaning) for order, meaning in orders if order)
        raise Question("The columns name no roles, and are fewer than the rig's inputs.", "channels", offered)
    as_listed = dict(zip(free, (wire.role for wire in wires), strict=False))
    as_numbered = dict(zip(free, by_number.values(), strict=False))
    if as_listed != as_numbered:
        choices = (
            Choice(_in_order(order.values(), free, named), meaning)
            for order, meaning in ((as_numbered, "by input number"), (as_listed, "as Swallowscope records this rig"))
        )
        raise Question("The columns name no roles, and the rig lists its inputs out of order.", "channels", choices)
    return as_listed


def _in_order(order: Iterable[Role], free: list[int], named: Roles) -> str:
    assigned = dict(zip(free, order, strict=False))
    return _as_option([assigned.get(k, role) for k, role in enumerate(named)])


def _as_option(roles: Roles) -> str:
    return ",".join(role or "-" for role in roles)


def _unit_of_axis(column: Column, found: dict[str, str], sibling: str | None, remarks: Remarks) -> str:
    """Return the one unit that was `found` for the axis, else the `sibling` that the other axes state, else g."""
    subject = Subject.UNIT(name=column.name)
    if len(found) > 1:
        choices = (Choice(unit, source) for unit, source in found.items() if known_unit(unit))
        raise Question(f"The file gives {column.name!r} more than one unit: {quoted(found)}.", "units", choices)
    if not found:
        remarks.guessed.add("units")
    if not found and sibling:
        remarks.warn(
            Phrase(
                f"{column.name!r} states no unit, so it is taken as {sibling}, like the others. ",
                Option.UNITS,
                " sets it.",
            )
        )
        remarks.decide(subject, sibling, "the other axes", is_guess=True)
        return sibling
    if not found:
        remarks.warn(no_unit_warning())
        remarks.decide(subject, "g", "the lack of any other", is_guess=True)
        return "g"
    unit, source = found.popitem()
    _decide_unit(column, unit, source, remarks)
    return unit


def no_unit_warning() -> str:
    return Phrase("The file states no unit, so it is taken as g. ", Option.UNITS, " sets it.")


def _decide_unit(column: Column, unit: str, source: str, remarks: Remarks, *, is_guess: bool = False) -> None:
    remarks.decide(Subject.UNIT(name=column.name), unit, source, is_guess=is_guess)
    if not known_unit(unit):
        remarks.warn(f"{column.name!r} is in {unit}, which cannot be turned into g, so its swallows get no verdict.")
