"""The kinds of source. To add one, write a module like these and name it in `KINDS`.

Its module has `TAKES`, the fields of `Setup` that it uses; `find_inputs()`, which lists what is plugged in; and
`connect(address, setup)`, which returns a `Source` that is not open yet. It is imported when it is first needed.
"""

import re
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple

from hardware.source import FoundInput, Setup, Source, SourceError

NO_SENSOR = "none"
SIMULATOR = "sim"


class Kind(NamedTuple):
    module: str
    title: str
    example: str  # of a source's name


KINDS = {
    "sound": Kind("sound", "a sound input", "sound:NAME"),
    "serial": Kind("serial", "a serial board", "serial:PORT"),
    "ni": Kind("ni", "an NI USB-6210", "Dev1"),
    NO_SENSOR: Kind("clock", "no sensor", NO_SENSOR),
    SIMULATOR: Kind("simulator", "the simulator", SIMULATOR),
}


def kind_of(source: str) -> str:
    """Return the key in `KINDS` of a source such as `sound:USB`. An NI device may also go by its name alone."""
    kind = source.partition(":")[0].lower()
    if kind in KINDS:
        return kind
    with suppress(SourceError):
        if re.fullmatch(r"dev\d+", source.lower()) or source in [found.source for found in find_inputs("ni")]:
            return "ni"
    examples = ", ".join(each.example for each in KINDS.values())
    raise SourceError(f"There is no source {source!r}. Give one of {examples}. `swallowscope devices` lists them.")


def options_of(kind: str) -> tuple[str, ...]:
    """Return the fields of `Setup` that this kind of source uses."""
    return _module(kind).TAKES


def find_inputs(kind: str) -> list[FoundInput]:
    """Return those that are plugged in. Raises SourceError, saying what to install, if it cannot look."""
    return _module(kind).find_inputs()


def find_all_inputs() -> tuple[list[FoundInput], list[str]]:
    """Return the inputs of every kind, and why any kind but NI's could not be looked for. Few people own that one."""
    inputs = []
    problems = []
    for kind in KINDS:
        try:
            inputs += find_inputs(kind)
        except SourceError as error:
            problems += [] if kind == "ni" else [str(error)]
    return inputs, problems


def connect(source: str, setup: Setup) -> Source:
    """Return the source of this name, not yet open. A setting that it cannot use is refused."""
    kind = kind_of(source)
    if unused := [flag for field, flag in setup.given().items() if field not in options_of(kind)]:
        raise SourceError(f"With {KINDS[kind].title}, {unused[0]} has no meaning. Leave it out.")
    prefix, _, address = source.partition(":")
    return _module(kind).connect(address if prefix.lower() == kind else source, setup)


def _module(kind: str) -> Any:
    return import_module(f"{__name__}.{KINDS[kind].module}")
