"""Bring the labels of older sessions up to date, as they are read. No row changes."""

import json
from collections.abc import Iterable, Iterator, Sequence

from app.session.labels import SIMULATOR, Label, Rating
from app.session.writer import Edit


def read_label(body: str) -> Label:
    """Return the label that a row of any version holds."""
    stored = json.loads(body)
    if not isinstance(stored, dict) or "pas" not in stored:
        return Label.model_validate(stored)
    score = stored.pop("pas")  # up to version 3. In version 1 it is the only one, and later it follows from the ratings
    label = Label.model_validate(stored)
    if score is not None and not label.ratings and not label.consensus:
        label = label.rated(Rating(rater=label.rater).changed(pas=score))
    return _with_deletion_in_rating(label)


def without_false_truth(labels: Iterable[Label], history: Sequence[Edit]) -> Iterator[Label]:
    """Take the simulator's name off each label that a person has cut anew, where version 1 left it."""
    first = {edit.key: edit.value for edit in reversed(history) if isinstance(edit.value, Label)}
    for label in labels:
        original = first.get(label.id, label)
        is_moved = (label.onset, label.offset) != (original.onset, original.offset)
        yield label.changed(rater="") if label.is_truth and is_moved else label


def _with_deletion_in_rating(label: Label) -> Label:
    """Give the deletion of a rated swallow to whoever made it. Up to version 2, only the label could say so."""
    ratings = [rating for rating in label.ratings if rating.rater != SIMULATOR]
    if label.is_swallow or label.consensus or not ratings or not all(rating.is_swallow for rating in ratings):
        return label
    return label.rated((label.rating_by(label.rater) or Rating(rater=label.rater)).changed(is_swallow=False))
