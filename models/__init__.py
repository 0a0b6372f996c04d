"""The reputation classifier, its training and its file. `ReputationClassifier` is the one public name."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from models.safety.classifier import ReputationClassifier

__all__ = ["ReputationClassifier"]


def __getattr__(name: str) -> Any:
    """Import `ReputationClassifier` on first use.

    Screening runs from the model file alone, so scikit-learn is imported only for training.
    """
    if name != "ReputationClassifier":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from models.safety.classifier import ReputationClassifier

    return ReputationClassifier
