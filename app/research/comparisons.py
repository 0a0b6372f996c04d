"""The papers' comparisons on a feature table: between channels, and between groups of swallows.

One participant's swallows are not independent. So mixed models have a participant effect, and the other
tests run on each participant's mean.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.mixed_linear_model import MixedLM
from statsmodels.stats.multitest import multipletests

from app.research.feature_table import FeatureTable, is_feature
from dsp_core._kernel import Floats
from dsp_core.errors import UserError
from dsp_core.recipe_names import DEFAULT_RECIPE, UNEQUAL_GAIN
from hardware.rig import ROLE_NAMES, SENSOR_ROLES

CORRECTIONS = {"holm": "holm", "fdr": "fdr_bh"}
MIXED = "mixed model"

_FACTORS = ("posture", "sex", "age", "group", "consistency")
_HAVE_A_UNIT = ("mean", "variance", "std", "median", "peak_magnitude")  # volts of sound are not g
_LEAST_PARTICIPANTS = 4
_MOST_LEVELS = 5  # a fact with more numbers than this is a measure, not a set of groups


@dataclass(frozen=True)
class Comparison:
    question: str
    feature: str
    test: str
    participants: int
    effect: str  # in words, in the feature's unit
    statistic: float
    p: float
    p_adjusted: float = float("nan")


def compare(
    table: FeatureTable,
    *,
    features: Sequence[str] = (),
    factors: Sequence[str] = (),
    correction: str = "holm",
) -> list[Comparison]:
    """`features` are names without the role. The mixed models are corrected as one family, the rest as another."""
    if correction not in CORRECTIONS:
        raise UserError(f"--correction must be holm or fdr, not {correction!r}.")
    frame = _usable(table)
    present = list(dict.fromkeys(name.partition("_")[2] for name in frame if is_feature(name)))
    facts = [name for name in frame if not is_feature(name) and not name.startswith("fault_")]
    for asked, kind, known in ((features, "feature", present), (factors, "fact", facts)):
        if strange := [name for name in asked if name not in known]:
            raise UserError(f"The table has no {strange[0]!r}. Its {kind}s are {', '.join(known)}.")
    features = features or [name for name in present if not name.startswith("energy_")]
    found: list[Comparison] = []
    with warnings.catch_warnings(action="ignore"):  # of ties, and of a participant variance that is estimated as 0
        for feature in features:
            roles = [role for role in SENSOR_ROLES if f"{role}_{feature}" in frame]
            for first, second in combinations(roles, 2):
                if feature != "duration" and not (second == "mic" and feature in _HAVE_A_UNIT):
                    question = f"{ROLE_NAMES[first]} against {ROLE_NAMES[second]}"
                    found += _paired(
                        question,
                        feature,
                        frame[f"{first}_{feature}"] - frame[f"{second}_{feature}"],
                        frame["participant"],
                    )
            for factor in factors or [name for name in _FACTORS if name in frame]:
                found += [
                    c
                    for role in roles[: 1 if feature == "duration" else None]
                    for c in _by_factor(frame, f"{role}_{feature}", factor)
                ]
    found = [comparison for comparison in found if np.isfinite(comparison.p)]
    if not found:
        raise UserError(
            f"There is nothing to compare. It takes {_LEAST_PARTICIPANTS} participants, "
            "and two channels or a fact that varies."
        )
    for is_mixed in (True, False):
        if family := [k for k, c in enumerate(found) if (c.test == MIXED) == is_mixed]:
            for k, p in zip(
                family,
                multipletests([found[k].p for k in family], method=CORRECTIONS[correction])[1],
                strict=True,
            ):
                found[k] = replace(found[k], p_adjusted=float(p))
    return sorted(found, key=lambda comparison: comparison.question)


def gain_warnings(table: FeatureTable, found: Sequence[Comparison]) -> list[str]:
    """Whitening shapes the spectrum too, so no feature of M-L escapes."""
    recipes = {row.get("recipe") for row in table.rows} & set(UNEQUAL_GAIN)
    if not recipes or not any(f"against {ROLE_NAMES['ml']}" in comparison.question for comparison in found):
        return []
    return [
        f"The recipe {recipes.pop()} does not whiten M-L, which so comes out 2.7 times as large as the other axes, "
        f"and with another spectrum. To compare axes, make the table with --recipe {DEFAULT_RECIPE}."
    ]


def _usable(table: FeatureTable) -> pd.DataFrame:
    frame = pd.DataFrame(table.rows).dropna(axis="columns", how="all")
    if "participant" not in frame or frame["participant"].isna().any():
        raise UserError("Every row of the table needs a participant code.")
    if "recipe" in frame and frame["recipe"].nunique() > 1:
        raise UserError("Features of different recipes cannot be compared. Use one throughout.")
    for name in filter(is_feature, frame):
        if (fault := f"fault_{name.partition('_')[0]}") in frame:
            frame[name] = frame[name].where(frame[fault].isna())
    return frame


def _paired(question: str, feature: str, differences: pd.Series, participants: pd.Series) -> Iterator[Comparison]:
    differences = differences.dropna()
    means = differences.groupby(participants).mean()
    if len(means) >= _LEAST_PARTICIPANTS and means.any():
        effect = f"mean difference {means.mean():.3g}"
        tested = _mixed(differences.to_numpy(), np.ones((len(differences), 1)), participants[differences.index], 0)
        yield Comparison(question, feature, MIXED, len(means), effect, *tested)
        yield Comparison(question, feature, "Wilcoxon", len(means), effect, *map(float, stats.wilcoxon(means)))


def _by_factor(frame: pd.DataFrame, feature: str, factor: str) -> Iterator[Comparison]:
    data = pd.DataFrame({"y": frame[feature], "x": frame[factor], "who": frame["participant"]}).dropna()
    people = data["who"].nunique()
    if people < _LEAST_PARTICIPANTS or data["x"].nunique() < 2 or data["y"].nunique() < 2:
        return
    numbers = pd.to_numeric(data["x"].astype(str).str.replace(",", "."), errors="coerce")
    is_measure = numbers.notna().all() and (factor == "age" or numbers.nunique() > _MOST_LEVELS)
    data["x"] = numbers if is_measure else data["x"]
    if is_measure:
        means = data.groupby("who")[["x", "y"]].mean()
        line = stats.linregress(means["x"], means["y"]) if means["x"].nunique() > 1 else None
        slope = line.slope if line else stats.linregress(data["x"], data["y"]).slope
        effect, design = f"{slope:.3g} a {'year' if factor == 'age' else 'unit'}", data[["x"]].to_numpy(float)
        test, result = "regression", (slope / (line.stderr or np.nan), line.pvalue) if line else (np.nan, np.nan)
    else:
        levels = data.groupby(["who", "x"])["y"].mean().unstack()
        effect = ", ".join(f"{level} {mean:.3g}" for level, mean in levels.mean().items())
        design, groups = (
            pd.get_dummies(data["x"], drop_first=True).to_numpy(float),
            [levels[k].dropna() for k in levels],
        )
        if len(groups) > 2 and levels.notna().all(axis=None):
            test, result = "Friedman", stats.friedmanchisquare(*groups)
        elif len(groups) > 2:
            test, result = "Kruskal-Wallis", stats.kruskal(*groups)
        elif levels.notna().all(axis=None):
            test, result = "Wilcoxon", stats.wilcoxon(*groups)
        else:
            test, result = "Mann-Whitney", stats.mannwhitneyu(*groups)
    tested = _mixed(data["y"].to_numpy(), np.column_stack([np.ones(len(data)), design]), data["who"], 1)
    yield Comparison(f"Effect of {factor}", feature, MIXED, people, effect, *tested)
    yield Comparison(f"Effect of {factor}", feature, test, people, effect, *map(float, result))


def _mixed(y: Floats, design: Floats, participants: pd.Series, first_tested: int) -> tuple[float, float]:
    """A Wald F-test of the design's later columns. Its freedom is counted in participants, not in swallows."""
    try:
        fit = MixedLM(y / (y.std() or 1.0), design, participants.to_numpy()).fit(method=["bfgs", "powell"])
        tested = slice(first_tested, design.shape[1])
        effects = fit.fe_params[tested]
        f = effects @ np.linalg.solve(fit.cov_params()[tested, tested], effects) / len(effects)
    except (np.linalg.LinAlgError, ValueError):
        return np.nan, np.nan
    return float(f), float(stats.f.sf(f, len(effects), participants.nunique() - design.shape[1]))
