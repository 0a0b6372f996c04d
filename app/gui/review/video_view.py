"""The VFSS video beside the signal: attach it, align it, and keep its frame in step with the cursor."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent, QImage
from PySide6.QtWidgets import QWidget

from app.gui import asking
from app.gui.jobs import Job, Latest
from app.gui.picture import Picture
from app.gui.widgets import button, column, label, row, tick_box
from app.recordings.annotations import Fact
from app.recordings.recording import RecordingError
from app.recordings.session import Session
from app.recordings.video import FASTEST_FRAME_RATE_HZ, FrameRateNeeded, Video


class VideoView(QWidget):
    """`offset_s` is the signal's time at the first frame. Unlinked, the frames step alone, for aligning."""

    cursor_wanted = Signal(float)
    failed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._cursor_s = session, 0.0
        self.video: Video | None = None
        self.index: int | None = None
        self.index_on_screen: int | None = None  # decoding lags a little
        self.offset_s = 0.0
        self.picture, self.caption, self.linked = (
            Picture(140, Qt.GlobalColor.black),
            label(wrap=False),
            tick_box("Lin&ked", True),
        )
        self.deinterlace = tick_box("Deinterlace", False)
        self.deinterlace.clicked.connect(self._change_deinterlacing)
        self.to_sync = button("Align to s&ync", self._align_to_sync)
        self.to_cursor = button("Align to c&ursor", lambda: self._align(self._cursor_s))
        self.linked.toggled.connect(lambda: self.follow(self._cursor_s))
        self._decoder = Latest(self, self._show_decoded, self._show_failure)
        self.setLayout(
            layout := column(
                (self.picture, 1),
                row((self.caption, 1), self.deinterlace),
                row(self.linked, self.to_sync, self.to_cursor),
            )
        )
        layout.setContentsMargins(0, 0, 0, 0)
        self.hide()
        if stored := session.facts.get("video"):
            path = Path(stored["path"])
            beside = session.path.with_name(stored["name"])  # the two may have been moved together
            self.deinterlace.setChecked(bool(stored.get("deinterlace")))
            found = beside if beside.exists() and not path.exists() else path
            self._open(found, float(stored["offset_s"]), stored.get("frame_rate_hz"), is_new=False)

    def attach(self, path: Path) -> None:
        """At first the video is taken to start at the first sync mark. One that has only moved stays aligned."""
        stored = self._session.facts.get("video") or {}
        offset_s = stored["offset_s"] if stored.get("name") == path.name else next(iter(self._sync_times()), 0.0)
        self._open(path, offset_s, None, is_new=True)

    def follow(self, cursor_s: float) -> None:
        self._cursor_s = cursor_s
        if self.video and self.linked.isChecked():
            self._show(self.video.index_at(cursor_s - self.offset_s))

    def step(self, frames: int) -> None:
        if self.video:
            last = len(self.video.times_s) - 1
            nearest = 0 if self._cursor_s < self.offset_s else last
            self._show(index := nearest if self.index is None else min(max(self.index + frames, 0), last))
            if self.linked.isChecked():
                self.cursor_wanted.emit(self.offset_s + self.video.times_s[index])

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.video:
            self.video.close()

    def _open(self, path: Path, offset_s: float, frame_rate_hz: float | None, *, is_new: bool) -> None:
        def work(_: object) -> Video | str:
            try:
                return Video(path, frame_rate_hz=frame_rate_hz)
            except FrameRateNeeded as question:
                return str(question)

        def opened(video: Video | str) -> None:
            if isinstance(video, str):
                asking.ask_number(
                    self.window(),
                    video,
                    "frames a second",
                    FASTEST_FRAME_RATE_HZ,
                    lambda rate_hz: self._open(path, offset_s, rate_hz, is_new=True),
                )
                return
            if self.video:
                self.video.close()
            self.video, self.offset_s, self.index = video, offset_s, None
            self.to_sync.setEnabled(bool(self._sync_times()))
            self.show()
            self._show(video.index_at(self._cursor_s - offset_s))
            if is_new:
                self._save()

        Job(self, work, opened, failed=lambda message: self.failed.emit(f"Video: {message}"))

    def _change_deinterlacing(self) -> None:
        index = self.index
        self.index = None
        self._show(index)
        self._save()

    def _sync_times(self) -> list[float]:
        return [mark.at / self._session.info.rate_hz for mark in self._session.marks if mark.kind == "sync"]

    def _align_to_sync(self) -> None:
        self._align(min(self._sync_times(), key=lambda at_s: abs(at_s - self._cursor_s)))

    def _align(self, at_s: float) -> None:
        """The frame on show happened at this time."""
        if self.video and self.index is not None:
            self.offset_s = at_s - float(self.video.times_s[self.index])
            self._cursor_s = at_s
            self.linked.setChecked(True)
            self.cursor_wanted.emit(at_s)
            self._save()

    def _save(self) -> None:
        if self.video:
            value: dict[str, Any] = {
                "path": str(self.video.path.absolute()),
                "name": self.video.path.name,
                "offset_s": self.offset_s,
            }
            if self.video.given_rate_hz:
                value["frame_rate_hz"] = self.video.given_rate_hz
            if self.deinterlace.isChecked():
                value["deinterlace"] = True
            try:
                self._session.add([Fact(name="video", value=value)])
            except RecordingError as error:
                self.failed.emit(str(error))

    def _show(self, index: int | None) -> None:
        video, changed, self.index = self.video, index != self.index, index
        if video is None or index is None:
            self.caption.setText("The video does not cover this time.")
            self._decoder.request(lambda _: (None, QImage()))
            return
        caption = f"Frame {index} at {video.times_s[index]:.3f} s; offset {self.offset_s:+.3f} s"
        if video.given_rate_hz:
            caption += f"\nAt {video.given_rate_hz:g} frames a second, as typed"
        self.caption.setText(caption)
        if changed:
            deinterlace = self.deinterlace.isChecked()
            self._decoder.request(lambda _: (index, _as_image(video.frame(index, deinterlace=deinterlace))))

    def _show_failure(self, message: str) -> None:
        """The last picture must not stand under another frame's number."""
        self._show_decoded((None, QImage()))
        self.failed.emit(message)

    def _show_decoded(self, decoded: tuple[int | None, QImage]) -> None:
        self.index_on_screen, image = decoded
        self.picture.show_image(image)


def _as_image(rgb: Any) -> QImage:
    return QImage(rgb.data, rgb.shape[1], rgb.shape[0], rgb.strides[0], QImage.Format.Format_RGB888).copy()
