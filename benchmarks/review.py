"""The review page: open and scroll an hour of three axes at 20 kHz, and step through a 1024 x 1024 video.

The session has 1,000 marks and 660 verdicts. The video is noisy H.264 with a key frame every 250 frames, the encoder's
default, which is the hard case for stepping back. Times are by the clock. On a busy computer go by the processor
time, which is that of all threads together.
"""

import time

import av
import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.model_files import load_model
from app.screening.analysis import analyze
from app.screening.simulation import SimulatedRecording
from app.session.annotations import Mark
from app.session.writer import AnalysisStart, write_session
from benchmarks.window import in_window
from hardware.rig import PRESETS
from hardware.stream import Block

_PIXELS = 1024
_FRAMES = 600
_KEY_REPEAT_S = 1 / 30  # of a key that is held down


def write_hour(path) -> None:
    minute = SimulatedRecording(PRESETS["three-axis"], seed=1, seconds=60)
    codes = np.concatenate([block.samples for block in minute.read()])
    swallows = analyze(minute, load_model()).swallows[:11]
    items = [
        AnalysisStart(load_model(), "stream"),
        *(Mark(at=72_000 * k, kind="note", text=str(k)) for k in range(1000)),
    ]
    for start in range(0, 60 * len(codes), len(codes)):
        items += [s.model_copy(update={"onset": s.onset + start, "offset": s.offset + start}) for s in swallows]
        items.append(Block(start, codes))
    write_session(path, minute.info, items)


def write_video(path) -> None:
    """A moving pattern under fresh noise in each frame, as an X-ray has."""
    rows, columns = np.indices((_PIXELS, _PIXELS))
    pattern = (120 + 60 * np.sin(rows / 40) * np.cos(columns / 55)).astype(np.uint8)
    random = np.random.default_rng(0)
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", 30, options={"preset": "veryfast", "g": "250", "sc_threshold": "0"})
        stream.codec_context.width = stream.codec_context.height = _PIXELS
        for number in range(_FRAMES):
            grey = np.roll(pattern, 2 * number, axis=0) + random.integers(0, 16, pattern.shape, np.uint8)
            file.mux(stream.encode(av.VideoFrame.from_ndarray(grey, "gray")))
        file.mux(stream.encode())


def until(condition):
    while not condition():
        time.sleep(0.001)  # or this loop would keep the interpreter from the threads that it waits for
        yield


def pause(seconds):
    due = time.monotonic() + seconds
    yield from until(lambda: time.monotonic() >= due)


def spread(times_s) -> str:
    median_ms, high_ms, worst_ms = 1000 * np.quantile(times_s, [0.5, 0.95, 1])
    return f"{median_ms:.0f} ms, {high_ms:.0f} ms at the 95th percentile, {worst_ms:.0f} ms at worst"


def open_hour(window, path, when):
    before = window.page
    began = time.monotonic()
    used_before_s = time.process_time()
    window.open_file(path)
    yield from until(lambda: window.page is not before)
    page = window.page
    listed_s = time.monotonic() - began
    yield from until(lambda: page.signals.whole)
    QApplication.processEvents()  # paints it
    print(f"{when}: the list after {listed_s:.2f} s, the hour's overview after {time.monotonic() - began:.2f} s")
    print(f"  in {time.process_time() - used_before_s:.2f} s of processor time")
    yield from until(lambda: page.is_surveyed)
    print(f"  checked for gaps and faults after {time.monotonic() - began:.1f} s")


def step_video(page, name, key, count):
    """From the key's press until its frame is painted, at the pace of a held key."""
    deck = page.deck
    times_s = []
    used_before_s = time.process_time()
    for _ in range(count):
        before = deck.index
        began = time.monotonic()
        QTest.keyClick(page.signals.lanes, key)
        if deck.index == before:
            raise RuntimeError("The key moved no frame. Is the window active?")
        yield from until(lambda: deck.index_on_screen == deck.index)
        QApplication.processEvents()
        times_s.append(time.monotonic() - began)
        yield from pause(_KEY_REPEAT_S - times_s[-1])
    used_ms = 1000 * (time.process_time() - used_before_s) / count
    print(f"Stepping {name}: {spread(times_s)}; {used_ms:.0f} ms of processor time a frame")


def review(window, folder):
    write_hour(folder / "hour.swallow")
    write_video(folder / "video.mp4")
    yield from until(lambda: not window.statusBar().isVisible())
    for when in ("Opened for the first time", "Opened again"):
        yield from open_hour(window, folder / "hour.swallow", when)
    page = window.page
    page.deck.attach(folder / "video.mp4")
    yield from until(lambda: page.deck.index_on_screen is not None)
    window.activateWindow()
    yield from pause(0.5)
    yield from step_video(page, "forwards", Qt.Key.Key_Right, _FRAMES - 1)
    yield from step_video(page, "backwards", Qt.Key.Key_Left, _FRAMES - 1)
    began = time.monotonic()
    page.deck.go_to_frame(499)
    yield from until(lambda: page.deck.index_on_screen == 499)
    print(f"A jump to the frame farthest from a key frame: {time.monotonic() - began:.2f} s")
    page.video.picture.adjust(zoom=2, contrast=2)
    yield from step_video(page, "backwards from there, with zoom and contrast", Qt.Key.Key_Left, 300)
    page.desk.set_rater("R1", is_blind=True)
    times_s = []
    for place in range(20):
        page.desk.go_to(place)
        began = time.monotonic()
        QTest.keyClick(page.signals.lanes, Qt.Key.Key_3)
        QApplication.processEvents()
        times_s.append(time.monotonic() - began)
        yield
    print(f"Saving and showing a score: {spread(times_s)}")
    for seconds in (0.01, 20, 600):
        page.signals.set_view(100, seconds)
        times_s = []
        for _ in range(90):
            began = time.monotonic()
            page.signals.pan(0.05)
            QApplication.processEvents()
            times_s.append(time.monotonic() - began)
            yield
        print(f"Scrolling a view of {seconds:g} s: {spread(times_s)}")


if __name__ == "__main__":
    in_window(review, 0)
