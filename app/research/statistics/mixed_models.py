"""Linear mixed models with a random intercept for each participant, as in Movahedi et al. and Dudik 2013."""

import warnings
from itertools import combinations, product
from math import prod

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.regression.mixed_linear_model import MixedLM

from app.research.statistics.effects import LEAST_PARTICIPANTS, Contrast, Effect, UntestableError, slope_name
from dsp_core.arrays import Floats

MIXED = "mixed model"

Term = tuple[str, ...]  # one fact, or several that interact
_Columns = dict[str, Floats]

_NEGLIGIBLE = 1e-4  # a participant variance below this share of the residual variance is none


def mean_effect(y: pd.Series, participants: pd.Series, name: str) -> Effect:
    """Test whether the mean of `y` is 0."""
    return _test_terms(y, participants, {(): {name: np.ones(len(y))}})[()]


def fact_effects(y: pd.Series, participants: pd.Series, facts: pd.DataFrame, interactions: bool) -> dict[Term, Effect]:
    """Test all the facts in one model.

    A column of numbers gets a slope, and any other a difference between its levels. Each term is tested with all
    others in the model (type III). A main effect is that at the mean of each measure, averaged evenly over the
    levels of the other facts.
    """
    coded = {fact: _code(fact, facts[fact]) for fact in facts}
    terms: dict[Term, _Columns] = {(): {"mean": np.ones(len(y))}}
    most_in_a_term = len(coded) if interactions else 1
    for size in range(1, most_in_a_term + 1):
        for term in combinations(coded, size):
            terms[term] = _crossed([coded[fact] for fact in term])
    return {term: effect for term, effect in _test_terms(y, participants, terms).items() if term}


def _code(fact: str, values: pd.Series) -> _Columns:
    """Return a fact's design columns, centred so that an interaction does not change what a main effect means."""
    if values.nunique() < 2:
        raise UntestableError(f"{fact} does not vary")
    if pd.api.types.is_numeric_dtype(values):
        return {slope_name(fact): (values - values.mean()).to_numpy(float)}
    first, *others = sorted(values.unique())
    return {f"{level} minus {first}": (values == level).to_numpy(float) - 1 / (len(others) + 1) for level in others}


def _crossed(facts: list[_Columns]) -> _Columns:
    """Return an interaction's columns: a product for each way to take one column from every fact."""
    crossed = {}
    for chosen in product(*(columns.items() for columns in facts)):
        names, columns = zip(*chosen, strict=True)
        crossed[" by ".join(names)] = np.asarray(prod(columns))
    return crossed


def _test_terms(y: pd.Series, participants: pd.Series, terms: dict[Term, _Columns]) -> dict[Term, Effect]:
    """Fit the model, and test each term by a Wald F-test.

    Not from the papers: degrees of freedom are counted in participants, since one's swallows are not independent.
    """
    design = np.column_stack([column for columns in terms.values() for column in columns.values()])
    people = participants.nunique()
    freedom = people - design.shape[1]
    if people < LEAST_PARTICIPANTS or freedom < 1:
        raise UntestableError("there are too few participants")
    if y.nunique() < 2:
        raise UntestableError("the values do not vary")
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise UntestableError("one fact follows from the others, or a combination of levels never occurs")
    values, covariance = _fit(y.to_numpy(float), design, participants.to_numpy())
    effects = {}
    start = 0
    for term, columns in terms.items():
        own = slice(start, start + len(columns))
        start = own.stop
        f = float(values[own] @ np.linalg.solve(covariance[own, own], values[own]) / len(columns))
        estimates = tuple(
            Contrast.from_error(name, value, error, freedom)
            for name, value, error in zip(columns, values[own], np.sqrt(np.diag(covariance))[own], strict=True)
        )
        effects[term] = Effect(MIXED, people, f, float(stats.f.sf(f, len(columns), freedom)), estimates)
    return effects


def _fit(y: Floats, design: Floats, participants: np.ndarray) -> tuple[Floats, Floats]:
    """Return the fixed effects and their covariance, fitted by restricted maximum likelihood.

    With one swallow each, or no variance between participants, the model is ordinary least squares. It is then
    fitted as that, since the mixed model's own covariance is not defined there.
    """
    unit = y.std()  # a variance in g² is too small for the optimiser's tolerances
    count = design.shape[1]
    fit = OLS(y / unit, design).fit()
    if len(set(participants)) < len(y):
        try:
            with warnings.catch_warnings(action="ignore"):  # of the boundary, which is dealt with here
                mixed = MixedLM(y / unit, design, participants).fit(method=["bfgs", "powell"])
        except (np.linalg.LinAlgError, ValueError) as error:
            raise UntestableError("the model cannot be fitted") from error
        if not mixed.cov_re[0, 0] < _NEGLIGIBLE * mixed.scale:
            fit = mixed
    covariance = fit.cov_params()[:count, :count]
    if not np.isfinite(covariance).all() or np.linalg.eigvalsh(covariance).min() <= 0:
        raise UntestableError("the model cannot be fitted")
    return fit.params[:count] * unit, covariance * unit**2
