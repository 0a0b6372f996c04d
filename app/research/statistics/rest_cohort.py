"""Rest over a cohort, by sex and age: tables 2, 3 and 5 of Sejdić et al. 2010, and its tests."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pandas.api.types import is_numeric_dtype

from app.research.feature_table import FeatureTable, Row, recording_row
from app.research.printout import TextRows
from app.research.statistics import participant_tests
from app.research.statistics.baseline import STATISTICS, baseline
from app.research.statistics.comparisons import Comparison, Comparisons
from app.session.recording import Recording, describe_gaps
from app.wording import counted
from hardware.options import Option, Phrase

_AGE_BANDS = {  # the paper's, with the ends left open so that nobody falls outside
    "under 35": (float("-inf"), 35),
    "35 to 44": (35, 45),
    "45 to 54": (45, 55),
    "55 and over": (55, float("inf")),
}


@dataclass(frozen=True)
class RestSummary:
    groups: dict[str, dict[str, Any]]  # each has `participants`, and `statistics` with a mean and a mean deviation
    tests: Comparisons

    def as_json(self) -> dict[str, Any]:
        return {"groups": self.groups}

    def rows(self) -> TextRows:
        def cell(name: str, figures: dict[str, float] | None) -> str:
            if figures is None:
                return "-"
            if "_stationary_" in name:
                return f"{figures['mean']:.0%}"
            return f"{figures['mean']:.3g} ± {figures['mean_deviation']:.2g}"

        groups = self.groups.values()
        rows = [
            ["Mean ± mean deviation", *self.groups],
            ["participants", *(str(group["participants"]) for group in groups)],
        ]
        for name in self.groups["all"]["statistics"]:
            rows.append([name, *(cell(name, group["statistics"].get(name)) for group in groups)])
        return rows


def measure_rest(recording: Recording, start_s: float, seconds: float | None) -> FeatureTable:
    """Return one row of statistics at rest."""
    found = baseline(recording, start_s, seconds)
    row: Row = {"start_s": found["start_s"], "duration_s": found["duration_s"]}
    for role, own in found["channels"].items():
        row |= {f"{role}_{name}": own[name] for name in STATISTICS}
        row |= {f"{role}_stationary_{test['window_s']:g}s": int(test["stationary"]) for test in own["stationarity"]}
    row |= {f"{pair}_synchronization": index for pair, index in found["synchronization"].items()}
    warnings = [*found["warnings"], *describe_gaps(recording.gaps(), recording.info.rate_hz)]
    return recording_row(recording, row, warnings, ("sex", "age"))


def summarise_rest(rows: list[Row]) -> RestSummary:
    """Summarise and test the statistics at rest by sex and age.

    Each participant counts once, by the mean of their recordings.
    Not from the papers: Holm's correction, since among so many tests some would pass by chance.
    """
    frame = pd.DataFrame(rows)
    frame["age"] = pd.to_numeric(frame["age"], errors="coerce")
    frame["sex"] = frame["sex"].where(frame["sex"] != "")
    names = [name for name in frame if name.startswith(("ap_", "si_", "ml_")) and is_numeric_dtype(frame[name])]
    people = frame.groupby("participant").agg({"sex": "first", "age": "mean"} | dict.fromkeys(names, "mean"))
    people = people.reset_index()
    tests = Comparisons()
    for fact in ("sex", "age"):
        lacking = people["participant"][people[fact].isna()].tolist()
        if lacking:
            who = f"{counted(len(lacking), 'participant')} with no {fact}: {', '.join(lacking)}"
            tests.left_out.append(
                Phrase(f"Left out of the groups and tests by {fact} are {who}. ", Option.FACTS, " gives it.")
            )
        if len(lacking) < len(people):
            _test(people, fact, [name for name in names if "_stationary_" not in name], tests)
    tests.correct()
    return RestSummary({title: _describe(group[names]) for title, group in _groups(people) if len(group)}, tests)


def _groups(people: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "all", people
    for sex, group in people.groupby("sex"):
        yield f"sex {sex}", group
    for band, (lowest, above) in _AGE_BANDS.items():
        yield f"age {band}", people[people["age"].between(lowest, above, inclusive="left")]


def _describe(group: pd.DataFrame) -> dict[str, Any]:
    statistics = {
        name: {
            "mean": float(values.mean()),
            "mean_deviation": float((values - values.mean()).abs().mean()),
            "participants": int(values.count()),
        }
        for name, values in group.items()
        if values.count()
    }
    return {"participants": len(group), "statistics": statistics}


def _test(people: pd.DataFrame, fact: str, names: list[str], tests: Comparisons) -> None:
    question = f"Effect of {fact}"
    for name in names:
        known = people.dropna(subset=[fact, name])
        with tests.trying(f"{question} ({name})"):
            effects = participant_tests.fact_effects(known[name], known["participant"], known[fact])
            tests.found += [Comparison.of(question, name, effect) for effect in effects]
