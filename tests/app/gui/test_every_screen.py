"""What holds everywhere: one meaning a key, help without a network, a fit on small screens, and the keyboard alone."""

import re
from collections import Counter

import pytest
from PySide6.QtCore import QUrl
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QHeaderView,
    QLineEdit,
    QWidget,
)

from app.gui import keys
from app.gui.help import manual_folder
from app.gui.theme import SMALLEST_WINDOW
from tests.support.exams import sips
from tests.support.layouts import overlapping

LONG_CODE = "W" * 64


def home(user, tmp_path):
    user.window.settings.folder = tmp_path
    sips().save(tmp_path / f"{LONG_CODE}.swallow", participant=LONG_CODE)
    user.press("F5")
    user.sees("1 session")


def readiness(user, tmp_path):
    user.start("Bedside screening", LONG_CODE)
    user.press("F6")


def bedside(user, tmp_path):
    user.pick(user.window.home.form.inputs.rig, "Three axes")
    page = user.start("Bedside screening", LONG_CODE)
    user.skip_check()
    user.sees("1 of 4")
    user.press("PgUp", "Esc")
    page.screening.alarms["source"] = "The device is unplugged, or its USB connection failed. Plug it in again."
    user.sees("unplugged")


def result(user, tmp_path):
    bedside(user, tmp_path)
    user.click("Stop now")
    user.sees("Saved as")


def details(user, tmp_path):
    result(user, tmp_path)
    user.press("Ctrl+D")


def study(user, tmp_path):
    user.pick(user.window.home.form.inputs.rig, "microphone")
    user.start("VFSS recording", LONG_CODE)
    user.press("Ctrl+6", "PgDown", "Ctrl+B", "Ctrl+D", "Esc")
    user.sees("Stop recording?")


def review(user, tmp_path):
    user.review(sips().save(tmp_path / f"{LONG_CODE}.swallow", participant=LONG_CODE))
    user.press("J")


def shown(window, kind):
    return [widget for widget in window.findChildren(kind) if widget.isVisible()]


def reached_by_tab(user):
    reached = set()
    for _ in range(80):
        user.press("Tab")
        reached.add(QApplication.focusWidget())
    return reached


@pytest.mark.slow
@pytest.mark.parametrize("screen", [home, readiness, bedside, result, details, study, review])
def test_it_fits_names_its_controls_and_needs_no_mouse(user, tmp_path, screen):
    screen(user, tmp_path)
    window = user.window
    user.qtbot.wait(250)
    least = window.minimumSizeHint()
    assert (least.width() <= SMALLEST_WINDOW[0], least.height() <= SMALLEST_WINDOW[1]) == (True, True), least
    assert overlapping(window) == []

    inner = {
        part
        for kind in (QComboBox, QLineEdit, QAbstractItemView)
        for whole in shown(window, kind)
        for part in whole.findChildren(QWidget)
    }
    buttons = [control for control in shown(window, QAbstractButton) if control not in inner]
    fields = [field for kind in (QComboBox, QLineEdit, QAbstractItemView) for field in shown(window, kind)]
    fields = [field for field in fields if field not in inner and not isinstance(field, QHeaderView)]
    assert [field for field in fields if not field.accessibleName()] == []
    assert [control for control in buttons if not control.text() and not control.accessibleName()] == []

    bound = Counter(
        made.key().toString()
        for made in window.findChildren(QShortcut)
        if made.isEnabled() and made.parent().isVisible()
    )
    bound.update(QKeySequence.mnemonic(control.text()).toString() for control in buttons if "&" in control.text())
    assert [press for press, times in bound.items() if times > 1] == []

    reached = reached_by_tab(user)
    without_key = [control for control in buttons if not re.search(r"\(.+\)$|&", control.text() or control.toolTip())]
    without_key = [control for control in without_key if not re.search(r"\(.+\)$", control.toolTip())]
    assert [
        control.text() or control.accessibleName()
        for control in without_key
        if control.isEnabled() and control not in reached
    ] == []


def test_no_key_has_two_meanings():
    presses = Counter(QKeySequence(press).toString() for key in keys.ALL for press in key.presses)
    assert "" not in presses
    assert [press for press, times in presses.items() if times > 1] == []


def test_help_opens_on_the_screens_page_lists_every_key_and_searches(user):
    user.press("F1")
    manual = user.window.help
    assert manual.contents.currentItem().text() == "Getting started"
    user.menu("Keys")
    assert [key.meaning for key in keys.ALL if key.meaning not in manual.text.toPlainText()] == []
    manual.search.setText("cricoid")
    assert manual.text.textCursor().selectedText().casefold() == "cricoid"
    assert manual.contents.isRowHidden(0)
    manual.text.anchorClicked.emit(QUrl("hardware.md#what-has-run-where"))
    top = manual.text.cursorForPosition(manual.text.rect().center()).block()
    assert manual.contents.currentItem().text() == "The NI box"
    assert top.blockNumber() > 10
    manual.text.anchorClicked.emit(QUrl("https://example.org/"))
    assert "outside the manual" in manual.remark.text()


def test_every_picture_and_link_of_the_manual_is_there():
    folder = manual_folder()
    for page in folder.glob("*.md"):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            path = folder / target if target else page
            assert path.is_file(), (page.name, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in anchors, (page.name, target, anchor)
