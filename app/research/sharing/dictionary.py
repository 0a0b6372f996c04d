"""The data dictionary of a de-identified folder. It is made from the copies alone, so it can hold nothing more."""

from collections import defaultdict
from collections.abc import Mapping

from app.exam.exam import Record
from app.session.fields import Field, fields_in

NAME = "data-dictionary.md"

_LEAD = """# Data dictionary

Each `.swallow` file is one session: an SQLite database, which Swallowscope opens. Times in it are counts of samples
from its start. A participant's sessions are numbered in the order of the originals' names.

A value such as `group 01` is a code. It means the same in every file, and only the lab's key says what it stands for.
The copies hold no dates, names, notes, comments or history of edits. Of a lab's own model they hold only the verdicts.
Speech may be heard in a recorded signal, and a video's pictures are unchanged.
"""
_MEANINGS = {
    "participant": "A random code",
    "age": "In years. 90 stands for 90 or more",
    "sex": "As entered if it is a common term, else a code",
    "group": "A code",
    "protocol": "The bedside test, with its steps and its rule. A lab's own texts are codes",
    "rater": "A code for who scored a swallow. `simulator` is a simulated signal's truth",
    "pas": "A rater's score on the Penetration-Aspiration Scale, from 1 to 8",
    "bolus": "The number of a swallow's bolus, else a code",
    "consistency": "Of the bolus: a common term, else a code",
    "posture": "During the swallow: a common term, else a code",
}


def data_dictionary(copies: Mapping[str, Record]) -> str:
    """Return the dictionary as Markdown, for the copies by their files' names."""
    meanings = dict(_MEANINGS)
    values: dict[str, set[str]] = defaultdict(set)
    for copy in copies.values():
        meanings = meanings | {field.name: _meaning(field) for field in fields_in(copy.facts)} | _MEANINGS
        for name, value in _values_in(copy):
            values[name].add(str(value))
    variables = [[name, meaning, ", ".join(sorted(values[name] - {""}))] for name, meaning in meanings.items()]
    sessions = [_session_row(name, copy) for name, copy in sorted(copies.items())]
    return "\n".join(
        [
            _LEAD,
            _table(["Variable", "Meaning", "Values here"], variables),
            _table(["File", "Origin", "Seconds", "Rate (Hz)", "Channels", "Labelled swallows"], sessions),
        ]
    )


def _meaning(field: Field) -> str:
    return f"The lab's own {field.kind}, {'by each rater' if field.is_rated else 'of a swallow'}"


def _values_in(copy: Record) -> list[tuple[str, object]]:
    found = [(name, copy.facts.get(name, "")) for name in ("participant", "age", "sex", "group")]
    found.append(("protocol", copy.facts.get("protocol", {}).get("name", "")))
    for label in copy.labels:
        found += label.facts.items()
        for rating in filter(None, (*label.ratings, label.consensus)):
            found += [("rater", rating.rater), *rating.answers.items()]
    return found


def _session_row(name: str, copy: Record) -> list[str]:
    info = copy.info
    channels = ", ".join(f"{channel.name} ({channel.unit or 'no unit'})" for channel in info.channels)
    swallows = sum(label.is_swallow for label in copy.labels)
    return [name, info.origin, f"{copy.samples / info.rate_hz:.1f}", f"{info.rate_hz:g}", channels, str(swallows)]


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)
