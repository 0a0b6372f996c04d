"""Faults of layout that otherwise show only in a picture."""

from itertools import combinations

from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit, QWidget


def overlapping(window):
    """Pairs of neighbouring texts and controls of which one covers part of the other."""
    kinds = (QLabel, QAbstractButton, QComboBox, QLineEdit)
    parts = [part for part in window.findChildren(QWidget) if isinstance(part, kinds) and part.isVisible()]
    return [
        (_name(one), _name(other))
        for one, other in combinations(parts, 2)
        if one.parent() is other.parent() and one.geometry().intersects(other.geometry())
    ]


def _name(part):
    return part.accessibleName() or part.property("text")
