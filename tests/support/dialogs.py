"""Read a dialog as its user would, and make small labelled recordings to import."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QLabel, QPlainTextEdit

from app.gui import prompts
from app.gui.widgets import Table


def shown(user, dialog):
    prompts.show(dialog)
    user.wait(lambda: user.front is dialog)
    return dialog


def rows_of(table):
    return [table.text(at) for at in range(table.rowCount())]


def click_row(table, start):
    """The row whose first cell starts so."""
    at = next(k for k, cells in enumerate(rows_of(table)) if cells[0].startswith(start))
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=table.visualItemRect(table.item(at, 0)).center())


def everything_shown(dialog):
    """On any tab."""
    texts = [widget.text() for kind in (QLabel, QAbstractButton) for widget in dialog.findChildren(kind)]
    texts += [notes.toPlainText() for notes in dialog.findChildren(QPlainTextEdit)]
    texts += [box.itemText(at) for box in dialog.findChildren(QComboBox) for at in range(box.count())]
    texts += [cell for table in dialog.findChildren(Table) for cells in rows_of(table) for cell in cells]
    return "\n".join(texts)


def write_recording(path, seed=0, seconds=10):
    """Noise at 1000 Hz, as CSV."""
    path.parent.mkdir(parents=True, exist_ok=True)
    samples = np.random.default_rng(seed).normal(0, 0.01, (1000 * seconds, 2))
    columns = np.column_stack([np.arange(len(samples)) / 1000, samples])
    np.savetxt(path, columns, "%.5f", ",", header="time (s),AP (g),SI (g)", comments="")
    return path


def write_lines(path, *lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path
