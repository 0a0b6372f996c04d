"""Tests that count each participant once, by their mean. All but the regression go by ranks."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from app.research.statistics.effects import LEAST_PARTICIPANTS, Contrast, Effect, UntestableError, slope_name


def signed_rank(differences: pd.Series, name: str, note: str = "") -> Effect:
    """Run Wilcoxon's signed-rank test on one difference for each participant.

    The estimate is Hodges and Lehmann's, which belongs to this test.
    """
    if len(differences) < LEAST_PARTICIPANTS:
        raise UntestableError("there are too few participants")
    if not differences.any():
        raise UntestableError("the values do not vary")
    values = differences.to_numpy()
    shift = float(np.median(np.add.outer(values, values)[np.triu_indices(len(values))]) / 2)
    return _effect("Wilcoxon", len(values), stats.wilcoxon(values), (Contrast(name, shift),), note)


def fact_effects(y: pd.Series, participants: pd.Series, fact: pd.Series) -> list[Effect]:
    """Test a fact's effect on `y`, within participants where possible and else between them.

    It is tested within them if enough of them have every level, or if a number varies mostly within them.
    """
    if participants.nunique() < LEAST_PARTICIPANTS:
        raise UntestableError("there are too few participants")
    if fact.nunique() < 2:
        raise UntestableError(f"{fact.name} does not vary")
    if y.nunique() < 2:
        raise UntestableError("the values do not vary")
    if pd.api.types.is_numeric_dtype(fact):
        if (fact - fact.groupby(participants).transform("mean")).var() > fact.var() / 2:
            return [_own_slopes(fact, y, participants)]
        return [_regression(fact.groupby(participants).mean(), y.groupby(participants).mean())]
    means = y.groupby([participants, fact]).mean().unstack()  # participants x levels
    if len(means.dropna()) >= LEAST_PARTICIPANTS:
        return [_paired(means)]
    pairs = [means[list(pair)] for pair in combinations(means, 2)]
    return [_paired(pair) for pair in pairs if len(pair.dropna()) >= LEAST_PARTICIPANTS] or [_unpaired(means)]


def _own_slopes(x: pd.Series, y: pd.Series, participants: pd.Series) -> Effect:
    """Test each participant's own slope, for a number that varies mostly within participants.

    Participants' means hold little of such a number, and their slope can have the other sign.
    """
    by_person = x.groupby(participants)
    centred = x - by_person.transform("mean")
    varies = by_person.nunique() > 1
    change = y - y.groupby(participants).transform("first")
    slopes = (centred * change).groupby(participants).sum()[varies] / (centred**2).groupby(participants).sum()[varies]
    note = f"the own slopes of {len(slopes)} of {len(varies)} participants"
    return signed_rank(slopes, slope_name(str(x.name)), note)


def _regression(x: pd.Series, y: pd.Series) -> Effect:
    if x.nunique() < 2 or y.nunique() < 2:
        raise UntestableError("participants' means do not vary")
    line = stats.linregress(x, y)
    if not line.stderr:
        raise UntestableError("participants' means lie exactly on a line")
    slope = Contrast.from_error(slope_name(str(x.name)), line.slope, line.stderr, len(x) - 2)
    return Effect("regression", len(x), float(line.slope / line.stderr), float(line.pvalue), (slope,))


def _paired(means: pd.DataFrame) -> Effect:
    complete = means.dropna()
    is_pair = len(means.columns) == 2
    note = ""
    if len(complete) < len(means):
        note = f"{len(complete)} complete {'pairs' if is_pair else 'sets'} of {len(means)} participants"
    if is_pair:
        first, second = means.columns
        return signed_rank(complete[second] - complete[first], f"{second} minus {first}", note)
    if not complete.nunique(axis="columns").gt(1).any():
        raise UntestableError("the values do not vary")
    result = stats.friedmanchisquare(*complete.to_numpy().T)
    return _effect("Friedman", len(complete), result, _ranks(complete.rank(axis="columns").mean()), note)


def _unpaired(means: pd.DataFrame) -> Effect:
    """Compare the levels between the participants who have only one, by Mann-Whitney or Kruskal-Wallis.

    Somebody with two levels would be in two groups, which are then not independent.
    """
    single = means[means.count(axis="columns") == 1]
    groups = {level: single[level].dropna() for level in single}
    if len(single) < LEAST_PARTICIPANTS or any(group.empty for group in groups.values()):
        raise UntestableError("too few participants have every level, and too few have only one")
    note = f"{len(single)} of {len(means)} participants, who have one level only" if len(single) < len(means) else ""
    if len(groups) == 2:
        first, second = groups
        shift = Contrast(
            f"{second} minus {first}",
            float(np.median(np.subtract.outer(groups[second].to_numpy(), groups[first].to_numpy()))),
        )
        return _effect("Mann-Whitney", len(single), stats.mannwhitneyu(*groups.values()), (shift,), note)
    values = pd.concat(groups)
    if values.nunique() < 2:
        raise UntestableError("the values do not vary")
    ranks = _ranks(values.rank().groupby(level=0).mean())
    return _effect("Kruskal-Wallis", len(single), stats.kruskal(*groups.values()), ranks, note)


def _effect(test: str, participants: int, result: Any, estimates: tuple[Contrast, ...], note: str) -> Effect:
    """Make an Effect from one of SciPy's results."""
    return Effect(test, participants, float(result.statistic), float(result.pvalue), estimates, note)


def _ranks(by_level: pd.Series) -> tuple[Contrast, ...]:
    return tuple(Contrast(f"mean rank of {level}", float(rank)) for level, rank in by_level.items())
