"""The papers' comparisons on a feature table: between channels, and between groups of swallows.

One participant's swallows are not independent. So mixed models have a participant effect, and the other
tests run on each participant's mean.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict, dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd
from statsmodels.stats.multitest import multipletests

from app.exchange.spreadsheet import write_sheet
from app.research.feature_table import FeatureTable, is_feature, mixture_warnings, repeat_warnings
from app.research.printout import SIMULATED_CAVEAT, Printout, TextRows
from app.research.statistics import mixed_models, participant_tests
from app.research.statistics.effects import LEAST_PARTICIPANTS, Contrast, Effect, UntestableError
from app.research.statistics.mixed_models import MIXED
from app.wording import counted, fold
from dsp_core.errors import UserError
from dsp_core.recipe_names import DEFAULT_RECIPE, UNEQUAL_GAIN
from hardware.options import Option, Phrase
from hardware.roles import ROLE_NAMES, SENSOR_ROLES
from models.parallel import in_parallel

CORRECTIONS = {"holm": "holm", "fdr": "fdr_bh"}

_FACTORS = ("posture", "sex", "age", "group", "consistency")
_HAVE_A_UNIT = ("mean", "variance", "std", "median", "peak_magnitude")  # volts of sound are not g
_MOST_LEVELS = 5  # a fact with more numbers than this is a measure, not a set of groups
_MOST_WITHOUT_WORKERS = 8  # features, which do not repay the start of a worker
_MOST_NAMED = 4  # in one warning


@dataclass(frozen=True)
class Design:
    """Which facts are tested, and how."""

    factors: Sequence[str] = ()  # by default the usual ones that vary
    joint: bool = False  # in one model, each adjusted for the others
    interactions: bool = False  # in one model, with all their interactions
    differences: bool = False  # on the differences between channels too
    strata: Sequence[str] = ()  # everything is tested apart in each combination of these facts


@dataclass(frozen=True)
class Comparison:
    question: str
    feature: str
    test: str
    participants: int
    effect: str  # `estimates` in words
    statistic: float
    p: float
    p_adjusted: float = float("nan")
    stratum: str = ""
    estimates: tuple[Contrast, ...] = ()

    @classmethod
    def of(cls, question: str, feature: str, effect: Effect, stratum: str = "") -> "Comparison":
        figures = (effect.test, effect.participants, str(effect), effect.statistic, effect.p)
        return cls(question, feature, *figures, stratum=stratum, estimates=effect.estimates)

    def as_json(self) -> dict[str, Any]:
        """Return the JSON fields. A lone estimate also stands in fields of its own, which a spreadsheet can hold."""
        only = self.estimates[0] if len(self.estimates) == 1 else None
        return asdict(self) | {"estimate": only and only.value, "low": only and only.low, "high": only and only.high}


@dataclass
class Comparisons:
    """Collects tests, and the reasons for those that could not be made."""

    found: list[Comparison] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    untested: defaultdict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    correction: str = "holm"

    @contextmanager
    def trying(self, what: str) -> Iterator[None]:
        try:
            yield
        except UntestableError as reason:
            self.untested[str(reason)].append(what)

    def correct(self) -> None:
        """Adjust the p values for multiple tests. The mixed models are one family, and the rest another."""
        for is_mixed in (True, False):
            family = [k for k, comparison in enumerate(self.found) if (comparison.test == MIXED) == is_mixed]
            if family:
                adjusted = multipletests([self.found[k].p for k in family], method=CORRECTIONS[self.correction])[1]
                for k, p in zip(family, adjusted, strict=True):
                    self.found[k] = replace(self.found[k], p_adjusted=float(p))

    @property
    def warnings(self) -> list[str]:
        lines = list(self.left_out)
        for reason, tests in self.untested.items():
            more = f"; and {len(tests) - _MOST_NAMED} more" if len(tests) > _MOST_NAMED else ""
            lines.append(f"Not tested, as {reason}: {'; '.join(tests[:_MOST_NAMED])}{more}.")
        return lines

    def rows(self) -> TextRows:
        rows = [
            ["Stratum", "Question", "Feature", "Test", "Participants", "p", f"p ({self.correction})", "Effect (95%)"]
        ]
        for c in self.found:
            figures = [str(c.participants), f"{c.p:.3g}", f"{c.p_adjusted:.3g}"]
            rows.append([c.stratum, c.question, c.feature, c.test, *figures, c.effect])
        return rows if any(comparison.stratum for comparison in self.found) else [row[1:] for row in rows]

    def printout(self, table: FeatureTable, summary: Sequence[str | TextRows] = (), /, **fields: Any) -> Printout:
        """Return the tests of this table, after a `summary` and with further JSON `fields`."""
        warnings = table.warnings + self.warnings
        fields |= {"correction": self.correction, "comparisons": [comparison.as_json() for comparison in self.found]}
        fields |= {"simulated": table.is_simulated, "warnings": warnings, "failures": table.failures}
        told = [*warnings, SIMULATED_CAVEAT] if table.is_simulated else warnings
        return Printout([*summary, self.rows()] if self.found else summary, fields, told, table.failures)

    def write(self, path: Path, *, overwrite: bool) -> None:
        rows = [comparison.as_json() for comparison in self.found]
        write_sheet(path, [name for name in rows[0] if name != "estimates"], rows, overwrite=overwrite)


def compare(
    table: FeatureTable,
    *,
    features: Sequence[str] = (),
    design: Design | None = None,
    correction: str = "holm",
    progress: Callable[[float], None] = lambda share: None,
) -> Comparisons:
    """Test each feature for differences between channels and for effects of facts.

    `features` are names without the role.
    """
    design = design or Design()
    if correction not in CORRECTIONS:
        raise UserError(Phrase(Option.CORRECTION, f" must be holm or fdr, not {correction!r}."))
    result = Comparisons(correction=correction)
    frame = _usable(table)
    present = list(dict.fromkeys(name.partition("_")[2] for name in frame if is_feature(name)))
    _check_names(frame, present, features, design)
    features = list(dict.fromkeys(features)) or [name for name in present if not name.startswith("energy_")]
    usual = [name for name in _FACTORS if name in frame and name not in design.strata and frame[name].nunique() > 1]
    design = replace(design, factors=list(dict.fromkeys(design.factors)) or usual)
    _check_design_applies(frame, design)
    result.left_out += _missing(frame, features, [*design.factors, *design.strata])
    result.left_out += mixture_warnings(table.rows, [*design.factors, *design.strata]) + repeat_warnings(table.rows)
    for fact in design.strata:
        frame[fact] = _levels(frame[fact])
    for factor in design.factors:
        frame[factor] = _measure_or_levels(frame[factor])
    tasks = [(part, design, stratum, name) for stratum, part in _strata(frame, design.strata) for name in features]
    for tested in in_parallel(_test_feature, tasks, is_heavy=len(tasks) > _MOST_WITHOUT_WORKERS, progress=progress):
        result.found += tested.found
        for reason, tests in tested.untested.items():
            result.untested[reason] += tests
    if not result.found:
        needs = f"It takes {LEAST_PARTICIPANTS} participants, and two channels or a fact that varies."
        raise UserError(
            " ".join(["There is nothing to compare.", needs, *table.failures, *table.warnings, *result.warnings])
        )
    result.correct()
    result.found.sort(key=lambda comparison: (comparison.stratum, comparison.question))
    result.left_out += _gain_warnings(table, result.found)
    return result


def _test_feature(frame: pd.DataFrame, design: Design, stratum: str, feature: str) -> Comparisons:
    tests = _Tests(Comparisons(), frame, design, stratum)
    tests.run(feature)
    return tests.result


@dataclass(frozen=True)
class _Tests:
    """Within one stratum."""

    result: Comparisons
    frame: pd.DataFrame
    design: Design
    stratum: str

    def run(self, feature: str) -> None:
        roles = [role for role in SENSOR_ROLES if f"{role}_{feature}" in self.frame]
        if feature == "duration":  # every channel has the same
            roles = roles[:1]
        for first, second in combinations(roles, 2):
            if second == "mic" and feature in _HAVE_A_UNIT:
                continue
            differences = self.frame[f"{first}_{feature}"] - self.frame[f"{second}_{feature}"]
            self._between_channels(feature, ROLE_NAMES[first], ROLE_NAMES[second], differences.dropna())
            if self.design.differences:
                self._by_facts(f"{first}_{feature} minus {second}_{feature}", differences)
        for role in roles:
            self._by_facts(f"{role}_{feature}", self.frame[f"{role}_{feature}"])

    def _between_channels(self, feature: str, first: str, second: str, differences: pd.Series) -> None:
        question = f"{first} against {second}"
        name = f"{first} minus {second}"
        people = self.frame["participant"][differences.index]
        with self._trying(MIXED, question, feature):
            self._add(question, feature, mixed_models.mean_effect(differences, people, name))
        with self._trying("Wilcoxon", question, feature):
            self._add(question, feature, participant_tests.signed_rank(differences.groupby(people).mean(), name))

    def _by_facts(self, feature: str, y: pd.Series) -> None:
        factors = list(self.design.factors)
        if len(factors) > 1 and (self.design.joint or self.design.interactions):
            self._together(feature, y, factors)
            return
        for factor in factors:
            question = f"Effect of {factor}"
            values, people, facts = self._complete(y, [factor])
            with self._trying(MIXED, question, feature):
                self._add(question, feature, mixed_models.fact_effects(values, people, facts, False)[factor,])
            with self._trying("test on participants' means", question, feature):
                for effect in participant_tests.fact_effects(values, people, facts[factor]):
                    self._add(question, feature, effect)

    def _together(self, feature: str, y: pd.Series, factors: list[str]) -> None:
        with self._trying(MIXED, f"Effects of {', '.join(factors)}", feature):
            effects = mixed_models.fact_effects(*self._complete(y, factors), self.design.interactions)
            for term, effect in effects.items():
                others = ", ".join(factor for factor in factors if factor not in term)
                if len(term) > 1:
                    question = f"Interaction of {' and '.join(term)}"
                else:
                    question = f"Effect of {term[0]}, given {others}"
                self._add(question, feature, effect)

    def _complete(self, y: pd.Series, factors: list[str]) -> tuple[pd.Series, pd.Series, pd.DataFrame]:
        has_all = y.notna() & self.frame[factors].notna().all(axis="columns")
        return y[has_all], self.frame["participant"][has_all], self.frame[factors][has_all]

    def _trying(self, test: str, question: str, feature: str) -> AbstractContextManager[None]:
        return self.result.trying(f"{question} ({', '.join(filter(None, [feature, test, self.stratum]))})")

    def _add(self, question: str, feature: str, effect: Effect) -> None:
        self.result.found.append(Comparison.of(question, feature, effect, self.stratum))


def _usable(table: FeatureTable) -> pd.DataFrame:
    if not table.rows:
        raise UserError(" ".join(["The table has no rows.", *table.failures]))
    frame = pd.DataFrame(table.rows).dropna(axis="columns", how="all")
    if "participant" not in frame or frame["participant"].isna().any():
        raise UserError("Every row of the table needs a participant code.")
    if "recipe" in frame and frame["recipe"].nunique() > 1:
        raise UserError("Features of different recipes cannot be compared. Use one throughout.")
    for name in filter(is_feature, frame):
        fault = f"fault_{name.partition('_')[0]}"
        if fault in frame:
            frame[name] = frame[name].where(frame[fault].isna())
    return frame


def _check_names(frame: pd.DataFrame, present: list[str], features: Sequence[str], design: Design) -> None:
    facts = [name for name in frame if not is_feature(name) and not name.startswith("fault_")]
    for asked, kind, known in ((features, "feature", present), ([*design.factors, *design.strata], "fact", facts)):
        if strange := [name for name in asked if name not in known]:
            raise UserError(f"The table has no {strange[0]!r}. Its {kind}s are {', '.join(known)}.")
    if both := [name for name in design.factors if name in design.strata]:
        raise UserError(
            f"{both[0]!r} cannot vary within its own strata. Give it to {Option.BY} or to {Option.STRATA}, not both."
        )


def _check_design_applies(frame: pd.DataFrame, design: Design) -> None:
    if (design.joint or design.interactions) and len(design.factors) < 2:
        raise UserError(f"A joint model, or an interaction, takes two facts or more. Name them with {Option.BY}.")
    if design.differences and not (design.factors and len({n.partition("_")[0] for n in frame if is_feature(n)}) > 1):
        raise UserError("Testing the differences takes two channels, and a fact that varies.")


def _missing(frame: pd.DataFrame, features: Sequence[str], facts: Sequence[str]) -> Iterator[str]:
    """Yield warnings of the rows that some tests must do without."""
    needs = {f"no {fact}": [fact] for fact in facts}
    for role in SENSOR_ROLES:
        columns = [f"{role}_{feature}" for feature in features if f"{role}_{feature}" in frame]
        needs[f"a fault or a missing feature on {ROLE_NAMES[role]}"] = columns
    for lack, columns in needs.items():
        people = frame["participant"][frame[columns].isna().any(axis="columns")]
        if len(people):
            who = f"{counted(len(people), 'swallow')} of {counted(people.nunique(), 'participant')}"
            yield f"Left out of the tests that need it: {who} with {lack}."


def _measure_or_levels(values: pd.Series) -> pd.Series:
    """Return the values as numbers if they are a measure, or as text if they are levels."""
    text = _levels(values)
    numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
    if numbers.notna().all() and (values.name == "age" or numbers.nunique() > _MOST_LEVELS):
        return numbers.astype(float)
    return text


def _levels(values: pd.Series) -> pd.Series:
    """Return the values as text, each level in its first spelling.

    5, 5.0 and 5,0 are one level, and so are Left and left.
    """
    first: dict[object, str] = {}
    return values.dropna().map(_level_name).map(lambda text: first.setdefault(_level_key(text), text))


def _level_key(text: str) -> float | str:
    return float(text.replace(",", ".")) if re.fullmatch(r"-?\d+([.,]\d*)?", text) else fold(text)


def _level_name(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _strata(frame: pd.DataFrame, facts: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    if not facts:
        yield "", frame
        return
    for levels, part in frame.groupby(list(facts)):
        yield ", ".join(f"{fact} {level}" for fact, level in zip(facts, levels, strict=True)), part


def _gain_warnings(table: FeatureTable, found: Sequence[Comparison]) -> list[str]:
    """Return a warning if M-L is compared with another axis under a recipe that does not whiten it.

    Whitening shapes the spectrum too, so no feature of M-L escapes.
    """
    recipes = {row.get("recipe") for row in table.rows} & set(UNEQUAL_GAIN)
    if not recipes or not any(f"against {ROLE_NAMES['ml']}" in comparison.question for comparison in found):
        return []
    return [
        f"The recipe {recipes.pop()} does not whiten M-L, which so comes out 2.7 times as large as the other axes, "
        f"and with another spectrum. To compare axes, make the table with {Option.RECIPE} {DEFAULT_RECIPE}."
    ]
