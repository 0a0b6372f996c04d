"""Reputation-based voting (Nikjoo et al. 2011). Arrays are cases x members; positive means unsafe."""

from math import ceil

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Floats


def reputations(votes: NDArray[np.bool_], truth: NDArray[np.bool_]) -> Floats:
    """Return each member's balanced accuracy, or chance if there is not a case of each class to show more."""
    if truth.all() or not truth.any():
        return np.full(votes.shape[1], 0.5)
    return (votes[truth].mean(axis=0) + (~votes[~truth]).mean(axis=0)) / 2


def vote(votes: NDArray[np.bool_], reputations: Floats) -> NDArray[np.bool_]:
    """Return the members' joint vote on each case.

    If the better half of the members agree, they decide; otherwise the posterior does, with equal priors.

    Not from the papers: a member no better than chance has no weight in the posterior, where it would count
    against its own vote. And a tie is positive, so that doubt does not pass as safe.
    """
    leaders = votes[:, np.argsort(-reputations, kind="stable")[: ceil(len(reputations) / 2)]]
    trust = np.clip(reputations, 0.5, 1 - 1e-6)
    log_odds = np.sum(np.where(votes, 1, -1) * np.log(trust / (1 - trust)), axis=1)
    return np.where(leaders.all(axis=1) == leaders.any(axis=1), leaders[:, 0], log_odds >= -1e-12)


def score(margins: Floats, reputations: Floats) -> Floats:
    """Return how far every member's threshold could rise before `vote` stopped being positive.

    So it is continuous, and above 0 exactly where the vote is positive.
    """
    cases, members = margins.shape
    holds = vote((margins[:, None, :] >= margins[:, :, None]).reshape(-1, members), reputations)
    return np.where(holds.reshape(cases, members), margins, -np.inf).max(axis=1)


def probability(scores: Floats, slope: float) -> Floats:
    """Turn scores into probabilities at equal priors, by the logistic function."""
    return 0.5 + 0.5 * np.tanh(slope * scores / 2)
