import gc

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from app.gui.jobs import wait_for_jobs
from app.gui.settings import Settings
from app.gui.theme import apply_theme
from app.gui.window import MainWindow
from app.screening.pipeline.warm_up import warm_up
from hardware.options import FrontEnd, all_threads_worded_for
from tests.support.user import User


@pytest.fixture
def window_wording():
    with all_threads_worded_for(FrontEnd.WINDOW):
        yield


@pytest.fixture
def user(newcomer):
    """Someone past the welcome, who has chosen the simulator."""
    newcomer.choose_simulator()
    return newcomer


@pytest.fixture
def newcomer(qtbot, monkeypatch, request, window_wording):
    """Someone at a freshly launched window, whose simulated participant lives five times as fast."""
    from hardware.sources.simulator.rig import Simulator

    real = Simulator.__init__
    monkeypatch.setattr(
        Simulator, "__init__", lambda self, rig, **given: real(self, rig, **{"speed": 5} | given | {"seed": 3})
    )
    if "sound_server" in request.fixturenames:
        request.getfixturevalue("sound_server")
    else:  # this computer's own inputs are none of a test's business
        monkeypatch.setattr("hardware.sources.sound.find_inputs", list)
    monkeypatch.setattr("hardware.sources.serial.find_inputs", list)
    warm_up()
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)  # QTest cannot type into those
    apply_theme("light")
    gc.disable()  # as in the app: Qt objects must not be collected on a worker thread
    window = MainWindow(Settings())
    window.show()
    yield User(qtbot, window)
    window.quit_now()
    qtbot.waitUntil(lambda: not window.isVisible(), timeout=30_000)
    wait_for_jobs(30)
    window.deleteLater()
    qtbot.wait(20)
    gc.collect()
    gc.enable()
