"""What holds for all the larger dialogs, even with long names and many rows."""

import re

import pytest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QHeaderView,
    QLabel,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QWidget,
)

from app.gui.dialogs.calibration import CalibrationDialog
from app.gui.dialogs.folder_import import FolderImportDialog
from app.gui.dialogs.importing import ImportDialog
from app.gui.dialogs.models import ModelsDialog
from app.gui.dialogs.rig import RigDialog
from app.gui.dialogs.self_test import SelfTestDialog
from app.gui.dialogs.session_labels import SessionLabelsDialog
from app.gui.dialogs.tilt import TiltDialog
from app.gui.dialogs.training import TrainingDialog
from app.gui.theme import SMALLEST_WINDOW
from app.model_files import load_model
from app.screening.devices.rigs import save_rig
from app.session.reader import Session
from hardware.rig import BARE_PRESETS
from hardware.source import Setup
from hardware.sources import SIMULATOR
from tests.support.dialogs import everything_shown, shown, write_lines, write_recording
from tests.support.layouts import overlapping

LONG = "W" * 55  # paths must stay within Windows' 260 characters
CONTROLS = (QAbstractButton, QAbstractItemView, QAbstractSpinBox, QComboBox, QLineEdit, QPlainTextEdit)


def ignore(*_):
    pass


def every_dialog(user, folder, session_file):
    """One after another, each as full as it gets."""
    window = user.window
    protocol = window.home.form.chosen_protocol
    rig = next(iter(BARE_PRESETS.values())).changed(name=LONG * 3)
    save_rig(rig, overwrite=True)
    recording = write_recording(folder / f"{LONG}.csv")
    write_lines(folder / "labels.csv", f"onset_s,offset_s,{LONG * 3}", *[f"1.5,2.5,{LONG * 3}"] * 200)
    for number in range(60):
        write_lines(folder / f"{number}.swallow", "damaged")
    window.settings.model = folder / "model.json"
    write_lines(window.settings.model, load_model().model_copy(update={"name": LONG * 3}).model_dump_json())

    for table in (folder / "labels.csv", folder / (LONG * 3)):
        dialog = shown(user, ImportDialog(window, recording, ignore, ignore))
        dialog.label_form.table.set_path(table)
        user.wait(lambda: "Reading." not in user.text())
        yield dialog
    with Session(session_file) as session:
        yield shown(user, SessionLabelsDialog(window, session, "", ignore))
    dialog = shown(user, FolderImportDialog(window, folder, window.settings, ignore))
    user.wait(dialog.bar.isHidden)
    yield dialog
    yield shown(user, ModelsDialog(window, window.settings, protocol, ignore))
    yield shown(user, TrainingDialog(window, window.settings, protocol, "evaluate", load_model(), ignore))
    dialog = shown(user, TrainingDialog(window, window.settings, protocol, "train", None, ignore))
    dialog.data.set_path(folder)
    user.click("Train")
    user.wait(dialog.files.isVisible)
    yield dialog
    yield shown(user, RigDialog(window, rig, ignore))
    yield shown(user, CalibrationDialog(window, SIMULATOR, rig, ignore))
    yield shown(user, TiltDialog(window, SIMULATOR, Setup(rig), ignore))
    yield shown(user, SelfTestDialog(window, rig.name, [(False, LONG * 9)] * 80, recording))


def controls_of(dialog):
    """Without the parts of a control, such as a number's own line of text."""
    return [
        widget
        for widget in dialog.findChildren(QWidget)
        if isinstance(widget, CONTROLS)
        and widget.isVisible()
        and not isinstance(widget, QHeaderView)
        and not isinstance(widget.parent(), CONTROLS)
    ]


def reached_by_tab(user, presses):
    reached = set()
    for _ in range(presses):
        user.press("Tab")
        reached.add(QApplication.focusWidget())
    return reached


@pytest.mark.slow
def test_each_fits_the_smallest_window_and_works_by_keyboard_and_screen_reader(user, tmp_path, session_file):
    for dialog in every_dialog(user, tmp_path / LONG, session_file):
        title = dialog.windowTitle()
        user.qtbot.wait(20)  # for its layout
        width, height = SMALLEST_WINDOW
        assert dialog.width() <= width, title
        assert max(dialog.height(), dialog.layout().totalMinimumHeightForWidth(dialog.width())) <= height, title
        assert overlapping(dialog) == [], title
        controls = controls_of(dialog)
        nameless = [c for c in controls if not c.accessibleName() and not (isinstance(c, QPushButton) and c.text())]
        assert nameless == [], title
        assert {c for c in controls if c.isEnabled()} <= reached_by_tab(user, 2 * len(controls)), title
        assert sum(bool(control.property("primary")) for control in controls) == 1, title
        texts = [w.text() for kind in (QLabel, QPushButton) for w in dialog.findChildren(kind) if w.isVisible()]
        letters = re.findall(r"&(\w)", " ".join(texts).lower())
        assert sorted(letters) == sorted(set(letters)), title
        assert not re.search(r"--[a-z]|\b(ap|si)_[a-z]|[{}]|Model model", everything_shown(dialog)), title
        user.press("Esc")
        user.wait(lambda: user.front is user.window)
