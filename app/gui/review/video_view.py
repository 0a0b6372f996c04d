"""The VFSS video beside the signal: attach it, align it, and keep its frame in step with the cursor."""

from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QCloseEvent, QImage
from PySide6.QtWidgets import QWidget

from app.gui import prompts
from app.gui.jobs import Job, Latest
from app.gui.picture import Picture
from app.gui.widgets import button, column, label, row, tick_box
from app.recordings.annotations import Clip, SyncPoint
from app.recordings.recording import RecordingError
from app.recordings.sessions.session import Session
from app.recordings.videos.video import FASTEST_FRAME_RATE_HZ, FrameRateNeeded, Video


class VideoView(QWidget):
    """Shows the clip that was last attached or aligned. Unlinked, the frames step alone, for aligning."""

    cursor_wanted = Signal(float)
    failed = Signal(str)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._cursor_s = session, 0.0
        self.video: Video | None = None
        self.index: int | None = None
        self.index_on_screen: int | None = None  # decoding lags a little
        self.clip: Clip | None = None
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
        clips = self._clips()
        newest = [edit.key for edit in session.history() if edit.subject == "clip" and edit.key in clips]
        if newest:
            clip = clips[newest[-1]]
            path = Path(clip.path)
            beside = session.path.with_name(clip.name)  # the two may have been moved together
            self.deinterlace.setChecked(clip.deinterlace)
            self._open(beside if beside.exists() and not path.exists() else path, clip, is_new=False)

    @property
    def offset_s(self) -> float:
        """The signal's time at the first frame."""
        return self.clip.signal_s(0.0) if self.clip else 0.0

    def attach(self, path: Path) -> None:
        """A new clip is taken to start at the first sync mark. One that the session knows by name stays aligned."""
        start = SyncPoint(video_s=0.0, signal_s=next(iter(self._sync_times()), 0.0))
        known = (clip for clip in self._clips().values() if clip.name == path.name)
        clip = next(known, Clip(path=str(path), name=path.name, sync=(start,)))
        self._open(path, clip.model_copy(update={"frame_rate_hz": None}), is_new=True)

    def follow(self, cursor_s: float) -> None:
        self._cursor_s = cursor_s
        if self.video and self.clip and self.linked.isChecked():
            self._show(self.video.index_at(self.clip.video_s(cursor_s)))

    def step(self, frames: int) -> None:
        if self.video and self.clip:
            last = len(self.video.times_s) - 1
            nearest = 0 if self._cursor_s < self.offset_s else last
            self._show(index := nearest if self.index is None else min(max(self.index + frames, 0), last))
            if self.linked.isChecked():
                self.cursor_wanted.emit(self.clip.signal_s(self.video.times_s[index]))

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.video:
            self.video.close()

    def _clips(self) -> dict[str, Clip]:
        return {entry.id: entry for entry in self._session.entries if isinstance(entry, Clip)}

    def _open(self, path: Path, clip: Clip, *, is_new: bool) -> None:
        def work(_: object) -> Video | str:
            try:
                return Video(path, frame_rate_hz=clip.frame_rate_hz)
            except FrameRateNeeded as question:
                return str(question)

        def opened(video: Video | str) -> None:
            if isinstance(video, str):
                prompts.ask_number(
                    self.window(),
                    video,
                    "frames a second",
                    FASTEST_FRAME_RATE_HZ,
                    lambda rate_hz: self._open(path, clip.model_copy(update={"frame_rate_hz": rate_hz}), is_new=True),
                )
                return
            if self.video:
                self.video.close()
            self.video = video
            self.clip = clip
            self.index = None
            self.to_sync.setEnabled(bool(self._sync_times()))
            self.show()
            self._show(video.index_at(clip.video_s(self._cursor_s)))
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
        if self.video and self.clip and self.index is not None:
            point = SyncPoint(video_s=float(self.video.times_s[self.index]), signal_s=at_s)
            self.clip = self.clip.model_copy(update={"sync": (point,)})
            self._cursor_s = at_s
            self.linked.setChecked(True)
            self.cursor_wanted.emit(at_s)
            self._save()

    def _save(self) -> None:
        if self.video and self.clip:
            fields = {
                "path": str(self.video.path.absolute()),
                "frame_rate_hz": self.video.given_rate_hz,
                "deinterlace": self.deinterlace.isChecked(),
            }
            self.clip = self.clip.model_copy(update=fields)
            try:
                self._session.add([self.clip])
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
