"""What no command reaches: run inside a frozen build by check_build.py, in the folder that it has filled."""

import ast
import io
import os
import runpy
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
FOR_OTHER_SYSTEMS = {"linux": ("msvcrt",), "darwin": ("msvcrt", "pulsectl"), "win32": ("termios", "tty", "pulsectl")}
OPTIONAL_IMPORTS = ("distributed", "torch", *FOR_OTHER_SYSTEMS[sys.platform])  # for a cluster, and to train the ear
NEED_SYSTEM_LIBRARIES = ("import sounddevice", "import pulsectl")  # which a bare Linux lacks
GREYS = (40, 120, 200)  # of a video's frames
LOOK_EVERY_MS = 8000
WINDOW_WAIT_S = 120


def require(condition: object, what: str) -> None:
    if not condition:
        print(f"The build lacks {what}.", file=sys.stderr, flush=True)
        os._exit(1)  # also from within Qt's event loop


def check_imports() -> None:
    """Run every import statement in our source, also those that run only on first use."""
    for package in ("app", "dsp_core", "hardware", "models"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    try:
                        exec(ast.unparse(node), {})
                    except ImportError as error:
                        require(error.name in OPTIONAL_IMPORTS, f"what {path.name} imports ({error})")
                    except OSError as error:
                        is_excused = sys.platform == "linux" and ast.unparse(node) in NEED_SYSTEM_LIBRARIES
                        require(is_excused, f"a library for what {path.name} imports ({error})")


def check_readers() -> None:
    """Read the formats that the program does not write."""
    import h5py
    import openpyxl
    import soundfile

    from app.exchange.labels.options import LabelOptions
    from app.exchange.labels.sources import read_label_sheets
    from app.exchange.opening import open_recording
    from app.exchange.read_options import ReadOptions

    x = np.random.default_rng(0).normal(0, 0.1, 4000)
    soundfile.write("sound.flac", x, 2000)
    with h5py.File("version-7.3.mat", "w") as file:
        file["data"] = x[None]
    for name in ("sound.flac", "version-7.3.mat"):
        with open_recording(Path(name), ReadOptions(rate_hz=2000, channels="ap")) as recording:
            require(np.allclose(recording.array()[:, 0], x, atol=1e-4), f"a true reading of {name}")
    workbook = openpyxl.Workbook()
    workbook.active.append(["onset_s", "offset_s"])
    workbook.active.append([1, 2])
    workbook.save("labels.xlsx")
    require(read_label_sheets(Path("labels.xlsx"), LabelOptions()), "the reader of workbooks")


def check_videos() -> None:
    import av
    from pydicom import uid

    from app.exchange.videos.video import Video

    frames = [np.full((64, 64), grey, np.uint8) for grey in GREYS]
    paths = []
    for codec, suffix in {"libx264": "mp4", "libx265": "mkv", "mpeg4": "avi"}.items():
        paths.append(Path(f"video.{suffix}"))
        with av.open(str(paths[-1]), "w") as file:
            stream: Any = file.add_stream(codec, 30, width=64, height=64)
            for frame in frames:
                file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
            file.mux(stream.encode())
    write_dicom = runpy.run_path(str(ROOT / "tests/support/dicom.py"))["write_dicom"]
    for syntax in (uid.ExplicitVRLittleEndian, uid.JPEGBaseline8Bit, uid.JPEGLosslessSV1):
        paths.append(write_dicom(Path(f"{syntax}.dcm"), frames, syntax, FrameTime=33))
    for path in paths:
        video = Video(path)
        greys = [video.frame(index, deinterlace=True).mean() for index in range(len(GREYS))]
        require(np.allclose(greys, GREYS, atol=5), f"the frames of {path}")
        video.close()


def check_jpeg_2000() -> None:
    from PIL import Image

    Image.new("L", (8, 8)).save(picture := io.BytesIO(), "JPEG2000")  # as in some DICOM files
    require(Image.open(picture).getextrema() == (0, 0), "JPEG 2000")


def check_sound() -> None:
    """The child process must start and answer. Without PortAudio, as on a bare Linux, that answer is how to get it."""
    from hardware.audio.process import SoundFailure
    from hardware.sources import find_inputs

    try:
        find_inputs("sound")
    except SoundFailure as failure:
        require(failure.code == "no_portaudio", "a process that lists the sound inputs")
    find_inputs("serial")


def check_agreement() -> None:
    """The raters agree on 80% where chance gives 50%, so kappa is 0.6."""
    from app.research.statistics.agreement import weighted_kappa

    kappa = weighted_kappa([[4, 1], [1, 4]], [[0, 1], [1, 0]])
    require(kappa is not None and np.isclose(kappa.value, 0.6), "statsmodels' kappa")


def check_icons() -> None:
    from app.gui.icons import icon

    picture = icon("add", "#ff0000", "#808080", is_before_text=False).pixmap(96).toImage()
    require(picture.pixelColor(picture.rect().center()).name() == "#ff0000", "the icons")


def check_help() -> None:
    from PySide6.QtCore import QUrl
    from PySide6.QtGui import QTextDocument
    from PySide6.QtWidgets import QWidget

    from app.gui.help import HelpWindow

    parent = QWidget()
    window = HelpWindow(parent)
    pages = list(ROOT.glob("docs/*.md"))
    require(window.contents.count() == len(pages) + 1, "a page of the manual")  # the table of keys is one more
    for path in ROOT.glob("docs/images/*.png"):
        picture = window.text.loadResource(QTextDocument.ResourceType.ImageResource, QUrl(f"images/{path.name}"))
        require(picture is not None, f"the manual's {path.name}")


def check_window() -> None:
    """Opens a session in review, on the display if there is one. It ends the program."""
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication, QMessageBox

    from app.gui.display import why_no_window
    from app.gui.launch import run_window
    from app.gui.review.signal_view import SignalView

    def look() -> None:
        shown = [widget for widget in QApplication.allWidgets() if widget.isVisible()]
        messages = [widget.text() for widget in shown if isinstance(widget, QMessageBox)]
        require(not messages, f"a window without complaints: {messages}")
        if any(isinstance(widget, SignalView) and widget.close_up and widget.whole for widget in shown):
            print("All is there.", flush=True)
            os._exit(0)
        require(time.monotonic() < deadline, "the review's traces")

    if why_no_window():
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    application = QApplication([])
    check_icons()
    check_help()
    deadline = time.monotonic() + WINDOW_WAIT_S
    timer = QTimer(application, interval=LOOK_EVERY_MS)
    timer.timeout.connect(look)
    timer.start()
    run_window(Path("a.swallow"))


if __name__ == "__main__":
    check_imports()
    check_readers()
    check_videos()
    check_jpeg_2000()
    check_sound()
    check_agreement()
    check_window()
