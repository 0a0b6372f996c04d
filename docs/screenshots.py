"""Take a picture of every screen: `python -m docs.screenshots FOLDER [WIDTH HEIGHT THEME]`, under `xvfb-run`."""

import sys
import time
from pathlib import Path

from PySide6.QtWidgets import QApplication

from app.model_files import load_model
from app.recordings.sessions.session import Session
from app.recordings.writers.exporting import export_samples
from benchmarks.window import in_window
from hardware.rig import PRESETS
from hardware.simulator import Simulator
from tests.support.media import write_video

OUT, (WIDTH, HEIGHT, THEME) = Path(sys.argv[1]), sys.argv[2:] or (1366, 700, "light")


def until(condition):
    while not condition():
        yield


def shoot(window, name):
    due = time.monotonic() + 0.3
    yield from until(lambda: time.monotonic() > due)
    (QApplication.activeModalWidget() or window).grab().save(str(OUT / f"{name}.png"))


def record(window, folder, mode, rig, protocol=None):
    facts = {"participant": "P07", "protocol": protocol and protocol.model_dump()}
    source, before = Simulator(PRESETS[rig], seed=3, speed=3), window.live
    window.start_live(mode, source, load_model(), protocol, path=folder / f"P07-{mode}.swallow", facts=facts)
    yield from until(lambda: window.live is not before and window.live.screening.quality)
    return window.live


def tour(window, folder):
    window.setFixedSize(int(WIDTH), int(HEIGHT))
    window._change(theme=THEME)
    yield from until(lambda: not window.statusBar().isVisible())
    page = yield from record(window, folder, "bedside", "two-axis", window.home.recorder.chosen_protocol)
    yield from shoot(window, "sensor-check")
    page.guide.next.click()
    steps = page.guide.bedside
    for place in range(4):
        yield from until(lambda place=place: steps.bolus and steps.place == place and steps.elapsed_s > 12)
        if place == 2:
            steps.mark_sign("throat_clear")
        yield from shoot(window, "bedside") if place == 1 else ()
        page.guide.next.click()
    yield from until(lambda: page.is_over)
    page.exam_panel.table.selectRow(0)
    yield from shoot(window, "result")
    bedside, page = page.path, (yield from record(window, folder, "vfss", "microphone"))
    yield from until(lambda: page.swallows.rowCount() == 1)
    page.guide.bolus.click()
    yield from until(lambda: page.swallows.rowCount() == 2)
    yield from shoot(window, "vfss")
    page.screening.alarms["source"] = "The device is unplugged, or its USB connection failed. Plug it in again."
    yield from shoot(window, "alarm")
    page.stop()
    yield from until(lambda: page.is_over)
    window.open_file(bedside)
    yield from until(lambda: getattr(window.page, "is_surveyed", False))
    page = window.page
    page.scoring.step(2)
    page.scoring.pas.setCurrentIndex(4)
    page.scoring.pas.activated.emit(4)
    yield from shoot(window, "review")
    page.sides.setCurrentIndex(1)
    yield from shoot(window, "review-result")
    page.sides.setCurrentIndex(0)
    write_video(folder / "vfss.mp4", 900)
    page.video.attach(folder / "vfss.mp4")
    page.channel.setCurrentIndex(1)
    page.channel.activated.emit(1)
    page.signals.set_view(page.cursor_s - 2, 7)
    yield from until(lambda: page.video.index_on_screen)
    yield from shoot(window, "review-video")
    page.home_wanted.emit()
    yield from shoot(window, "home")
    with Session(bedside) as session:
        export_samples(session, folder / "old.tdms", [])
    for name in ("rig", "calibrate", "models", "import"):
        window.open_file(folder / "old.tdms") if name == "import" else window.home.dialog_wanted.emit(name)
        dialog = QApplication.activeModalWidget()
        if name == "calibrate":
            dialog.seconds.setValue(3)
            dialog.record.click()
            yield from until(dialog.save.isEnabled)
        yield from shoot(window, name)
        dialog.reject()


if __name__ == "__main__":
    OUT.mkdir(parents=True, exist_ok=True)
    in_window(tour)
