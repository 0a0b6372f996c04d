"""Pictures of every screen: `python -m docs.screenshots FOLDER [WIDTH HEIGHT THEME [TOUR...]]`, under `xvfb-run`.

The window is worked with clicks and keys, as in the tests. `screenshots_dialogs` has the dialogs.
"""

import gc
import os
import sys
import time
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from app.gui.jobs import wait_for_jobs
from app.gui.settings import Settings
from app.gui.theme import apply_theme
from app.gui.window import MainWindow
from docs import screenshots_review
from hardware.options import FrontEnd, all_threads_worded_for
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import SCENES
from tests.support.exams import event, label, mark, saliva, sips, water
from tests.support.sound_server import SoundServer, simulated_neck
from tests.support.user import User


class Waiter:
    """What `User` needs of pytest-qt."""

    def wait(self, milliseconds):
        due = time.monotonic() + milliseconds / 1000
        while time.monotonic() < due:
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, 52)  # deferred deletions
            time.sleep(0.003)

    def waitUntil(self, condition, timeout):
        due = time.monotonic() + timeout / 1000
        while not condition():
            if time.monotonic() > due:
                raise TimeoutError("The window never came to the expected state.")
            self.wait(10)


def simulating(scene, *, poses_as_device=False):
    """At three times real speed. One that poses as a device shows the screen as it is for a real person."""

    class Participant(Simulator):
        def open(self):
            info = super().open()
            return info.model_copy(update={"origin": "device"}) if poses_as_device else info

    return patch("app.gui.window.connect", lambda _, setup: Participant(setup.rig, seed=3, speed=3, **scene))


def into_step(user, page, place, seconds):
    steps = page.guide.bedside
    user.wait(lambda: steps.bolus and steps.place == place and steps.elapsed_s > seconds)
    user.wait(lambda: not page.screening.swallow_under_way)


def begin(user, protocol, code="P07"):
    user.pick(user.window.home.form.protocol, protocol)
    page = user.start("Bedside screening", code)
    user.sees("A-P: good")
    user.pass_readiness()
    return page


def finish(user, page):
    user.press("Esc")
    user.click("Stop now")
    user.wait(lambda: page.is_over)


def go_home(user):
    user.click("Home")
    user.wait(lambda: user.window.live is None)


def sip_screen(user, shoot, folder):
    with simulating({"scene": SCENES["healthy"]}, poses_as_device=True):
        page = begin(user, "sip screen")
    shoot("sensor-check")
    user.next()
    user.sees("swallow once")
    shoot("check-swallow")
    user.sees("The placement is")
    shoot("check-done")
    user.next()
    shoot("rest")
    for place in range(3):
        into_step(user, page, place, 9)
        if place == 2:
            user.press("F3")
            user.sees("give no more")
            shoot("bedside")
        user.next()
    user.at_result()
    shoot("result")
    user.click("Details")
    shoot("result-details")
    user.next_test("Timed water")
    user.sees("type your reason")
    shoot("held-back")
    user.click("Cancel")
    go_home(user)


def with_verdicts(user, shoot, folder):
    with simulating({}):
        page = begin(user, "sip screen")
    user.skip_check()
    into_step(user, page, 0, 9)
    shoot("bedside-verdict")
    user.press("Ctrl+D")
    shoot("bedside-details")
    user.press("Ctrl+D")
    user.type("holds the cup herself")
    page.screening.alarms["source"] = "The device is unplugged, or its USB connection failed. Plug it in again."
    shoot("alarm")
    user.press("Return")
    del page.screening.alarms["source"]
    finish(user, page)
    shoot("result-stopped")
    user.click("Home")


def timed_tests(user, shoot, folder):
    for protocol, name in (("Saliva swallow", "saliva"), ("Timed water", "water"), ("frequency", "frequency")):
        with simulating({"scene": SCENES["healthy"]}, poses_as_device=True):
            page = begin(user, protocol, "P08" if name == "water" else "P07")  # P07 has been referred
        if name == "water":
            user.sees("tracheostomy")
            shoot("question")
            user.press("Alt+N")
        user.skip_check_of_sensor()
        user.next()
        if name != "frequency":
            shoot(f"{name}-ready")
            user.next()
        into_step(user, page, 0, 9)
        shoot(name)
        finish(user, page)
        user.click("Home")


def x_ray_study(user, shoot, folder):
    user.pick(user.window.home.form.inputs.rig, "microphone")
    with simulating({}):
        page = user.start("VFSS recording")
    user.press("F9", "Ctrl+2", "Alt+V")
    user.wait(lambda: page.screening.findings.swallows)
    user.press("PgDown")
    user.wait(lambda: len(page.screening.findings.swallows) == 2)
    shoot("vfss")
    finish(user, page)
    shoot("vfss-saved")
    user.click("Home")
    user.window.start_demo(Simulator(seed=3))
    user.wait(lambda: user.window.live and user.window.live.screening.findings.swallows)
    shoot("demo")
    user.click("Stop")
    user.click("Home")


def no_sensor(user, shoot, folder):
    user.choose_input("No sensor")
    user.pick(user.window.home.form.protocol, "Saliva swallow")
    user.start("Bedside screening", "P12")
    shoot("readiness")
    user.pass_readiness()
    shoot("no-sensor-ready")
    user.next()
    for _ in range(4):
        user.qtbot.wait(3000)
        user.click("Swallow")
    shoot("no-sensor")
    user.at_result()
    shoot("no-sensor-result")
    user.next_test("Timed water")
    user.sees("tracheostomy")
    user.press("Alt+N")
    user.sees("cup touches the lips")
    user.next()
    for _ in range(7):
        user.qtbot.wait(1200)
        user.click("Swallow")
    user.next()
    user.at_result()
    shoot("result-question")
    user.click("Review")
    review = user.in_review()
    shoot("no-sensor-review")
    review.tabs.show_tab(review.tabs.result_tab)
    shoot("review-result")
    user.click("Details")
    shoot("review-result-details")
    user.press("Esc")
    user.choose_input("Simulator")


def sound_input(user, shoot, folder):
    """A simulated neck, played into a real sound server."""
    with SoundServer() as server:
        server.play(simulated_neck(60))
        user.press("F5")
        user.choose_input("Sound: neck")
        user.pick(user.window.home.form.inputs.fields["sensor"], "Piezo")
        user.sees("Tap the sensor")
        shoot("sound-level")
        page = begin(user, "Saliva swallow")
        shoot("sound-check")
        server.control("set-source-mute", "card.monitor", "1")
        user.sees("is silent")
        shoot("sound-muted")
        finish(user, page)
        user.click("Home")
        user.choose_input("Simulator")


def replay(user, shoot, folder):
    user.review(sips().plus(mark("cough", 3)).save(folder / "replayed.swallow"))
    user.menu("Replay through")
    user.sees("Marked at")
    user.press("Space")
    shoot("replay")
    user.click("Stop")
    user.click("Home")


def home(user, shoot, folder):
    """The sessions are made up."""
    study = Path("study")
    study.mkdir()
    cases = [
        ("P07", "03-02", sips().plus(event("cough", 14))),
        ("P07", "03-02", saliva(2)),
        ("P08", "03-04", sips().plus(label(12, 13, pas=1), label(32, 33, pas=2))),
        ("P09", "03-05", sips("safe", None, "safe", "safe")),
        ("P07", "03-09", saliva(3)),
        ("P10", "03-11", water()),
        ("P11", "03-12", saliva(4).plus(mark("test", 45, protocol=water().protocol.model_dump()), mark("bolus", 46))),
        ("P07", "03-16", saliva(5)),
    ]
    for number, (code, day, case) in enumerate(cases):
        case.save(study / f"{code}-{number}.swallow", participant=code, started_at=f"2026-{day}T1{number}:05:00")
    user.window.settings.folder = study
    user.window.settings.recent = []
    user.press("F5")
    user.wait(lambda: not user.window.home.study.is_reading)
    shoot("home")
    user.click("Correct details")
    user.sees("A new code")
    shoot("home-details")
    user.click("Cancel")
    for name, page in (("help", "Manual"), ("help-keys", "Keys")):
        user.menu(page)
        shoot(name, user.window.help)
        user.window.help.close()


TOURS = {
    tour.__name__: tour
    for tour in (home, sip_screen, with_verdicts, timed_tests, x_ray_study, no_sensor, sound_input, replay)
}
TOURS["review"] = screenshots_review.take


@all_threads_worded_for(FrontEnd.WINDOW)
def main(out, width=1366, height=700, theme="light", *tours):
    application = QApplication(sys.argv[:1])
    application.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    apply_theme(theme)
    gc.disable()
    Path(out).mkdir(parents=True, exist_ok=True)
    out = Path(out).absolute()
    with TemporaryDirectory() as folder, chdir(folder):
        os.environ["SWALLOWSCOPE_HOME"] = folder
        window = MainWindow(Settings(theme=theme))
        window.resize(int(width), int(height))
        window.show()
        user = User(Waiter(), window)

        def shoot(name, widget=None):
            user.qtbot.wait(300)
            (widget or user.front).grab().save(str(Path(out, f"{name}.png")))
            print(f"{name}: the window is {window.width()} x {window.height()}")

        shoot("welcome")
        user.click("Try a demo")
        shoot("demo-choice")
        user.click("Cancel")
        user.choose_simulator()
        for name in tours or TOURS:
            TOURS[name](user, shoot, Path(folder))
        window.quit_now()
        wait_for_jobs(30)


if __name__ == "__main__":
    main(*sys.argv[1:])
