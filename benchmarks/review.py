"""Open and scroll a one-hour session of three axes at 20 kHz, with 1,000 marks and 660 verdicts."""

import time

import numpy as np
from PySide6.QtWidgets import QApplication

from app.model_files import load_model
from app.recordings.annotations import Mark
from app.recordings.sessions.session_writer import AnalysisStart, write_session
from app.screening.analysis import analyze
from app.screening.simulation import SimulatedRecording
from benchmarks.window import in_window
from hardware.rig import PRESETS
from hardware.stream import Block


def write_hour(path) -> None:
    minute = SimulatedRecording(PRESETS["three-axis"], seed=1, seconds=60)
    codes, swallows = np.concatenate([b.samples for b in minute.read()]), analyze(minute, load_model()).swallows[:11]
    items = [
        AnalysisStart(load_model(), "stream"),
        *(Mark(at=72_000 * k, kind="note", text=str(k)) for k in range(1000)),
    ]
    for start in range(0, 60 * len(codes), len(codes)):
        items += [s.model_copy(update={"onset": s.onset + start, "offset": s.offset + start}) for s in swallows]
        items.append(Block(start, codes))
    write_session(path, minute.info, items)


def review(window, folder):
    write_hour(folder / "hour.swallow")
    while window.statusBar().isVisible():
        yield
    began = time.monotonic()
    window.open_file(folder / "hour.swallow")
    while window.page is window.home or window.page.signals.close_up is None:
        yield
    print(f"Open, with traces and the list: {time.monotonic() - began:.2f} s")
    signals = window.page.signals
    for when in ("while the overview loads", "afterwards"):
        for seconds in (0.01, 20, 600, 3600):
            signals.set_view(100, seconds)
            times = []
            for step in range(100):
                times.append(time.monotonic())
                signals.pan(0.05) if seconds < 3600 else signals.zoom(0.9 if step % 2 else 1.2)
                QApplication.processEvents()  # paints it
                yield
            print(
                f"Scrolling a view of {seconds:g} s, {when}: {np.median(np.diff(times)) * 1000:.0f} ms a frame, "
                f"{np.quantile(np.diff(times), 0.95) * 1000:.0f} ms at the 95th percentile"
            )
        while signals.loaded_share < 2:
            time.sleep(0.01)
            yield
        if when != "afterwards":
            print(f"The raw and cleaned overviews are complete after {time.monotonic() - began:.0f} s")


if __name__ == "__main__":
    in_window(review, 0)
