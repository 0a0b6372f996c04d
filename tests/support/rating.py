"""For the tests of the review page: what a rater does, and what they can see."""

import numpy as np
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QLabel, QLineEdit, QTabBar, QWidget

from app.gui.lanes import Lanes
from app.gui.widgets import Table
from app.session.reader import Session
from tests.support.media import frame_number


def sign_in(user, name, *, blind=True):
    user.press("Ctrl+U")
    user.type(name)
    if not blind:
        user.click("Rate blind: hide verdicts, the result and other raters' work")
    user.press("Return")
    user.wait(lambda: user.front is user.window)


def give_name(user, name):
    user.sees("Your changes are saved under it")
    user.type(name)
    user.press("Return")


def attach(user, path):
    deck = user.window.page.deck
    user.press("Ctrl+E")
    user.choose_file(path)
    if user.window.page.desk.needs_name:
        give_name(user, "AB")
    user.wait(lambda: deck.clip and deck.clip.name == path.name and deck.index_on_screen is not None)


def frame_shown(user):
    """The number that the picture on the screen spells."""
    page = user.window.page
    user.wait(lambda: page.deck.index is not None and page.deck.index_on_screen == page.deck.index)
    image = page.video.picture.image
    return frame_number(np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4))


def stored_ratings(path):
    """From the file: each rater's score, for each swallow that a person has rated."""
    with Session(path) as session:
        scores = [{r.rater: r.pas for r in label.ratings if r.rater != "simulator"} for label in session.labels]
    return [by_rater for by_rater in scores if by_rater]


def rows_in(table):
    return [table.text(at) for at in range(table.rowCount())]


def all_that_shows(window):
    """Every word that the eye, the pointer or a screen reader can get from the window as it stands."""
    QApplication.processEvents()  # until it is laid out, a tab bar shows arrows
    words = [window.windowTitle()]
    for widget in filter(QWidget.isVisible, window.findChildren(QWidget)):
        words += [widget.toolTip(), widget.accessibleName(), widget.accessibleDescription()]
        if isinstance(widget, QLabel | QAbstractButton | QLineEdit):
            words.append(widget.text())
        elif isinstance(widget, QComboBox):
            words += map(widget.itemText, range(widget.count()))
        elif isinstance(widget, QTabBar):
            words += map(widget.tabText, range(widget.count()))
        elif isinstance(widget, Table):
            words += [cell for cells in rows_in(widget) for cell in cells]
        elif isinstance(widget, Lanes):
            words += [str(span) for span in widget.overlay.within(0, 1e9)]
    return "\n".join(filter(None, words))
