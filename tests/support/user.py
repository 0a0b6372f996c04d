"""Works the window as a person does: by what is visible, with clicks and keys."""

from PySide6.QtCore import QPointF, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QLabel, QLineEdit, QListWidget, QMenu


class User:
    def __init__(self, qtbot, window):
        self.qtbot = qtbot
        self.window = window

    @property
    def front(self):
        return QApplication.activeModalWidget() or self.window

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=60_000)

    def text(self):
        return "\n".join(label.text() for label in self.front.findChildren(QLabel) if label.isVisible())

    def sees(self, text):
        self.wait(lambda: text in self.text())
        return True

    def click(self, text):
        def fitting():
            buttons = self.front.findChildren(QAbstractButton)
            return [
                b
                for b in buttons
                if b.isVisible() and b.isEnabled() and b.text().replace("&", "").split("  (")[0].rstrip("…") == text
            ]

        self.wait(fitting)
        QTest.mouseClick(fitting()[0], Qt.MouseButton.LeftButton, pos=QPointF(8, fitting()[0].height() / 2).toPoint())

    def press(self, *keys):
        for key in keys:
            QTest.keySequence(self._focus(), QKeySequence(key))

    def next(self):
        """Enter on a live page, once it no longer counts as a double press."""
        self.wait(lambda: not self.window.live.guide.is_holding_next)
        self.press("Return")

    def pass_readiness(self):
        if self.window.live.guide.bedside.stage == "question":
            self.click("Yes to all three")

    def skip_check(self):
        self.pass_readiness()
        self.skip_check_of_sensor()

    def skip_check_of_sensor(self):
        self.press("Ctrl+K")
        self.wait(lambda: not self.window.live.guide.is_checking_sensor)

    def choose_simulator(self):
        self.click("Test someone now")
        self.choose_input("Simulator")

    def choose_input(self, text):
        inputs = self.window.home.form.inputs
        self.wait(lambda: not inputs.is_searching)
        self.pick(inputs.source, text)

    def type(self, text, into=None):
        """What `into` held is replaced."""
        if into:
            self._focus()
            into.setFocus()
            self.press("Ctrl+A")
        for character in text:
            if character.isascii():
                shift = Qt.KeyboardModifier.ShiftModifier if character.isupper() else Qt.KeyboardModifier.NoModifier
                QTest.keyClicks(self._focus(), character, shift)
            else:
                self._focus().insert(character)  # QTest has no key for it

    def pick(self, box, text):
        if isinstance(box, QListWidget):
            box.scrollToItem(item := box.findItems(text, Qt.MatchFlag.MatchContains)[0])
            QTest.mouseClick(box.viewport(), Qt.MouseButton.LeftButton, pos=box.visualItemRect(item).center())
            return
        QTest.mouseClick(box, Qt.MouseButton.LeftButton)
        box.view().setCurrentIndex(box.model().index(box.findText(text, Qt.MatchFlag.MatchContains), 0))
        QTest.keyClick(box.view(), Qt.Key.Key_Return)
        assert text in box.currentText()

    def menu(self, text):
        actions = [(menu, action) for menu in self.window.findChildren(QMenu) for action in menu.actions()]
        menu, action = next(pair for pair in actions if pair[1].text().replace("&", "").startswith(text))
        menu.popup(self.window.pos())
        QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(action).center())

    def choose_file(self, path):
        self.wait(lambda: isinstance(self.front, QFileDialog))
        self.front.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        QTest.keyClick(self.front.findChild(QLineEdit, "fileNameEdit"), Qt.Key.Key_Return)

    def review(self, path):
        self.press("Ctrl+O")
        self.choose_file(path)
        return self.in_review()

    def in_review(self):
        self.wait(lambda: getattr(self.window.page, "is_surveyed", False))
        return self.window.page

    def start(self, workflow, code="P07"):
        form = self.window.home.form
        if not form.examiner.text():
            self.type("E1", form.examiner)
        self.type(code, form.participant)
        self.click(workflow)
        self.wait(lambda: self.window.live and self.front is self.window)
        return self.window.live

    def at_result(self):
        self.wait(lambda: self.window.live.shows_result)
        return self.window.live.result_screen

    def next_test(self, name, button="Next test"):
        """The button may wait while its menu is open, so a timer makes the second click."""

        def choose():
            if menu := QApplication.activePopupWidget():
                timer.stop()
                action = next(action for action in menu.actions() if name in action.text())
                QTest.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(action).center())

        timer = QTimer(interval=5, timeout=choose)
        timer.start()
        self.click(button)
        self.wait(lambda: not timer.isActive())

    def point_at(self, lanes, time_s):
        return lanes.mapFromScene(lanes.getViewBox().mapViewToScene(QPointF(time_s, -0.9)))

    def click_at(self, lanes, time_s):
        QTest.mouseClick(lanes.viewport(), Qt.MouseButton.LeftButton, pos=self.point_at(lanes, time_s))

    def drag(self, lanes, from_s, to_s):
        QTest.mouseMove(lanes.viewport(), self.point_at(lanes, from_s))
        self.qtbot.wait(30)
        QTest.mousePress(lanes.viewport(), Qt.MouseButton.LeftButton, pos=self.point_at(lanes, from_s))
        for share in (0.5, 1):
            self.qtbot.wait(30)
            QTest.mouseMove(lanes.viewport(), self.point_at(lanes, from_s + share * (to_s - from_s)))
        QTest.mouseRelease(lanes.viewport(), Qt.MouseButton.LeftButton, pos=self.point_at(lanes, to_s))

    def _focus(self):
        """With no window manager, nothing else hands the keyboard back after a dialog."""
        if QApplication.activeWindow() is not self.front:
            self.front.activateWindow()
            self.wait(lambda: QApplication.activeWindow() is self.front)
        return QApplication.focusWidget() or self.front
