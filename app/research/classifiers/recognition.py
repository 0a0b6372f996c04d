"""Recognise a model's own training data, by what only the holder of that data has: its signals and its features.

Labs pass models on, and a short code can be guessed from any hash of it. So a model holds nothing made from a code.
"""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence

from app.research.feature_table import SIGNAL_ID, Row
from app.wording import fold
from models.safety.model_file import Classifier, Model

_FEWEST_DIGITS = 6  # of each feature. The last ones differ between computers
_DIGITS_IN_ALL = 12  # with fewer, two swallows would match by chance


def fingerprints_of(rows: Iterable[Row], classifiers: Sequence[Classifier]) -> tuple[str, ...]:
    """Return what a model keeps of these swallows. They are sorted, so nothing shows which are one person's."""
    return tuple(sorted({fingerprint for row in rows for fingerprint in _fingerprints(row, classifiers)}))


def known_participants(model: Model, rows: Sequence[Row]) -> set[str]:
    """Return the codes of those participants from whose recordings or swallows the model learned."""
    kept = set(model.card.fingerprints)
    return {
        row["participant"]
        for row in rows
        if not kept.isdisjoint(_fingerprints(row, model.classifiers))
        or (model.card.predates_fingerprints and _is_known_to_older_model(row, model))
    }


def _fingerprints(row: Row, classifiers: Sequence[Classifier]) -> Iterator[str]:
    """Yield the id of the swallow's signal, which outlasts any edit, and a hash of each classifier's features."""
    if row.get(SIGNAL_ID):
        yield _hashed(row[SIGNAL_ID])
    for names in (sorted(each.training) for each in classifiers if _has(row, each.training)):
        digits = max(_FEWEST_DIGITS, _DIGITS_IN_ALL // len(names))
        yield _hashed(" ".join(f"{row[name]:.{digits}g}" for name in names))


def _is_known_to_older_model(row: Row, model: Model) -> bool:
    """Go by the hashed codes of its own file, and, since those are never written again, by its support vectors."""
    members = (member for each in model.classifiers for member in each.members if _has(row, member.features))
    return _hashed(fold(row["participant"])) in model.card.hashed_codes or any(m.rests_on(row) for m in members)


def _has(row: Row, features: Collection[str]) -> bool:
    return all(row.get(name) is not None for name in features)


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
