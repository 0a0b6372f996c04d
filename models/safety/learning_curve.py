"""How accuracy grows with the number of participants that a classifier learns from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp_core.arrays import Floats
from models.parallel import in_parallel
from models.safety.evaluation import REPUTATION, folds_by_participant, is_heavy, predict, score
from models.safety.examples import Examples
from models.safety.model_file import ModelError, Scores
from models.safety.training import TrainingSettings, fit_classifier

# Not from the papers: enough to show a trend, while each size and draw costs a whole cross-validation.
SIZES = 5  # how many numbers of participants are tried
DRAWS = 3  # of who is learned from, in each fold

_FEWEST = 3  # participants
_MEASURES = ("sensitivity", "specificity", "balanced_accuracy", "auc")


@dataclass(frozen=True)
class CurvePoint:
    participants: int  # that each classifier learned from
    scores: Scores  # by swallow, on held-out participants

    def as_json(self) -> dict[str, Any]:
        return {"participants": self.participants} | {name: own.model_dump() for name, own in self.scores.items()}


def learning_curve(
    examples: Examples,
    settings: TrainingSettings,
    *,
    sizes: int = SIZES,
    draws: int = DRAWS,
    progress: Callable[[float], None] = lambda share: None,
) -> list[CurvePoint]:
    """Score models that learn from more and more of the training participants in each cross-validation fold.

    Every point is tested on the same held-out swallows, and each set of participants holds the smaller ones. So
    the points differ by the added participants, and not by who happened to be tested.
    """
    folds = folds_by_participant(examples, settings.seed)
    most = min(len(set(examples.participants[train])) for train, _ in folds)
    counts = np.unique(np.geomspace(_FEWEST, most, sizes).round().astype(int))
    if len(counts) < 2:
        raise ModelError(f"A learning curve needs more participants: a fold learns from only {most}.")
    rng = np.random.default_rng(settings.seed)
    trials = [(train, test, _shuffled(examples.take(train), rng)) for train, test in folds for _ in range(draws)]
    tasks = [
        (examples.take(train[np.isin(examples.participants[train], order[:count])]), examples.take(test), settings)
        for count in counts
        for train, test, order in trials
    ]
    scores = in_parallel(_held_out_scores, tasks, is_heavy=is_heavy(examples, len(tasks)), progress=progress)
    tested = np.concatenate([test for _, test, _ in trials])
    points = []
    for count, own in zip(counts, np.concatenate(scores).reshape(len(counts), -1), strict=True):
        found = score(examples.unsafe[tested], own, examples.participants[tested], prevalence=0.5)
        points.append(CurvePoint(int(count), {name: found[name] for name in _MEASURES}))
    return points


def _shuffled(examples: Examples, rng: np.random.Generator) -> NDArray[Any]:
    """Return the participants in a random order, except that the first two hold both classes between them."""
    order = rng.permutation(list(dict.fromkeys(examples.participants))).tolist()
    first = []
    for is_in_class in (examples.unsafe, ~examples.unsafe):
        codes = set(examples.participants[is_in_class])
        first.append(next(code for code in order if code in codes))
    return np.array(list(dict.fromkeys([*first, *order])))


def _held_out_scores(train: Examples, test: Examples, settings: TrainingSettings) -> Floats:
    return predict(fit_classifier(train, settings), test).scores[REPUTATION]
