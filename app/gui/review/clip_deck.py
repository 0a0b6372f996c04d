"""A session's video clips: which one is on show, at which frame, and the edits that attach and align them."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from app.exam import clips
from app.gui import prompts
from app.gui.jobs import Job, LatestJobRunner
from app.gui.review.desk import ReviewState
from app.session.annotations import Clip, SyncPoint
from app.session.recording import RecordingError

if TYPE_CHECKING:
    from app.exchange.videos.video import Video

_UNLINKED = "Nothing can be rated while you align the video. Finish that, or click Align again (Ctrl+L)."
_LONGEST_FRAME_S = 0.2  # a picture that stays longer is a pause in the X-ray, and says nothing of an edge's moment


class ClipDeck(QObject):
    """Linked, it shows the clip and frame at the cursor. Unlinked, the video moves alone, for aligning."""

    changed = Signal()  # the clips, the one on show, its frame, or the link
    pictured = Signal(object, str)  # a frame's pixels, or None and why

    def __init__(self, owner: QWidget, desk: ReviewState) -> None:
        super().__init__(owner)
        self.clips: list[Clip] = []
        self.clip: Clip | None = None
        self.index: int | None = None
        self.index_on_screen: int | None = None  # decoding may lag
        self.is_linked = True
        self._owner = owner
        self._desk = desk
        self._videos: dict[str, Video] = {}  # by the clip's id
        self._problems: dict[str, str] = {}  # why a clip has no video, or none yet
        self._wanted: tuple[str, int, bool] | None = None
        self._decoder = LatestJobRunner(owner, lambda decoded: self._take(*decoded), desk.said.emit)
        self._reader = LatestJobRunner(owner, lambda _: None, desk.said.emit)
        desk.changed.connect(self._take_clips)
        desk.cursor_moved.connect(self._follow)

    @property
    def video(self) -> "Video | None":
        return self._videos.get(self.clip.id) if self.clip else None

    def attach(self, path: Path) -> None:
        """Attach a video as one more clip, unless the session has this file already, or has lost one of its name.

        In those cases it is opened as that clip.
        """
        path = path.absolute()
        same = [clip for clip in self.clips if self._file_of(clip) == path]
        lost = [clip for clip in self.clips if clip.name == path.name and not self._file_of(clip).exists()]
        desk = self._desk
        start_s = clips.likely_start_s(desk.exam.record.marks, desk.rate_hz, self.clips, desk.cursor_s)
        new = Clip(path=str(path), name=path.name, sync=(SyncPoint(video_s=0, signal_s=start_s),), is_aligned=False)
        clip = next(iter([*same, *lost]), new)
        self._open(clip.model_copy(update={"path": str(path), "frame_rate_hz": None}), is_new=True)

    def remove(self) -> None:
        if clip := self.clip:
            self._desk.save(lambda: self._desk.review.edit(removed=[clip]))

    def choose(self, clip: Clip) -> None:
        """Show a clip, at its first frame that the recording covers."""
        self._turn_to(clip)
        if self.is_linked:
            self._desk.move_cursor(clip.signal_s(0.0))
        else:
            self._show(0)

    def choose_next(self, places: int) -> None:
        if self.clip:
            self.choose(self.clips[(self.clips.index(self.clip) + places) % len(self.clips)])

    def set_linked(self, is_linked: bool) -> None:
        self.is_linked = is_linked or self.clip is None
        self._desk.obstacle = "" if self.is_linked else _UNLINKED
        if self.is_linked:
            self._follow()
        else:
            self._show(self.index or 0)

    def go_to_frame(self, index: int) -> None:
        if not (self.video and self.clip):
            return
        index = min(max(index, 0), len(self.video.times_s) - 1)
        if self.is_linked:
            self._desk.move_cursor(self.clip.signal_s(float(self.video.times_s[index])))
        else:
            self._show(index)

    def align(self, signal_s: float, *, is_second: bool) -> None:
        """Align the clip so that the frame on show falls at `signal_s` in the recording."""
        clip = self.clip
        if not (self.video and clip) or self.index is None:
            return
        point = SyncPoint(video_s=float(self.video.times_s[self.index]), signal_s=signal_s)
        place = clips.with_second_point if is_second else clips.aligned
        desk = self._desk

        def show() -> None:
            desk.move_cursor(signal_s)
            self.set_linked(True)
            desk.said.emit(clips.realignment_warning(clip, place(clip, point), desk.review.exam))

        desk.save(lambda: desk.review.edit([place(clip, point)]), show)

    def set_deinterlace(self, deinterlace: bool) -> None:
        if clip := self.clip:
            self._desk.save(lambda: self._desk.review.edit([clip.model_copy(update={"deinterlace": deinterlace})]))

    def close(self) -> None:
        for video in self._videos.values():
            video.close()

    def _take_clips(self) -> None:
        """Update the clips from the exam, so that undo needs no handling of its own."""
        entries = self._desk.review.exam.record.entries
        found = sorted((entry for entry in entries if isinstance(entry, Clip)), key=lambda clip: clip.signal_s(0.0))
        if found == self.clips:
            return
        self.clips = found
        shown_id = self.clip.id if self.clip else None
        self._turn_to(next((clip for clip in found if clip.id == shown_id), found[0] if found else None))
        for clip in found:
            video = self._videos.get(clip.id)
            if video and video.given_rate_hz != clip.frame_rate_hz:
                self._videos.pop(clip.id).close()
            if clip.id not in self._videos and clip.id not in self._problems:
                self._open(clip, is_new=False)
        self.set_linked(self.is_linked)

    def _file_of(self, clip: Clip) -> Path:
        return clip.file_for(self._desk.review.recording.path)

    def _open(self, clip: Clip, *, is_new: bool) -> None:
        # FFmpeg and pydicom are slow to import, and most sessions have no video.
        from app.exchange.videos.video import FASTEST_FRAME_RATE_HZ, FrameRateNeeded, Video

        path = self._file_of(clip)

        def work(_: object) -> Video | str:
            try:
                return Video(path, frame_rate_hz=clip.frame_rate_hz)
            except FrameRateNeeded as question:
                return str(question)

        def answered(rate_hz: float) -> None:
            self._open(clip.model_copy(update={"frame_rate_hz": rate_hz}), is_new=True)

        def opened(video: Video | str) -> None:
            if isinstance(video, Video):
                self._take_video(clip, video, is_new=is_new)
            elif is_new:
                prompts.ask_number(self._owner.window(), video, "frames a second", FASTEST_FRAME_RATE_HZ, answered)
            else:
                failed(video)

        def failed(problem: str) -> None:
            if is_new:
                self._desk.said.emit(problem)
            else:
                self._problems[clip.id] = f"{problem}\nAttach the file again (Ctrl+E), and it keeps its alignment."
                self.set_linked(self.is_linked)

        if not is_new:
            self._problems[clip.id] = f"Opening {clip.name}…"
        Job(self._owner, work, opened, failed=failed)

    def _take_video(self, clip: Clip, video: "Video", *, is_new: bool) -> None:
        if earlier := self._videos.get(clip.id):
            earlier.close()
        self._videos[clip.id] = video
        self._problems.pop(clip.id, None)
        self._wanted = None
        if is_new:
            length_s = float(video.times_s[-1]) + (video.frame_s or 0.0)
            timing = {"frame_rate_hz": video.given_rate_hz, "frame_s": video.frame_s, "length_s": length_s}
            clip = clip.model_copy(update=timing)
            self._desk.save(lambda: self._desk.review.edit([clip]), lambda: self.choose(clip))
        elif self.clip and clip.id == self.clip.id and self.is_linked and self._desk.cursor_s == 0:
            self.choose(self.clip)  # so that a session opens on a picture
        else:
            self.set_linked(self.is_linked)

    def _turn_to(self, clip: Clip | None) -> None:
        if self.video and (clip is None or self.clip is None or clip.id != self.clip.id):
            self.video.rest()
        self.clip = clip

    def _follow(self) -> None:
        """Show the frame at the cursor, if the video is linked. Where clips overlap, the one on show stays."""
        if not self.is_linked:
            return
        for clip in [self.clip, *self.clips] if self.clip else []:
            video = self._videos.get(clip.id)
            # An edge is a whole sample, which may lie just before the frame at which it was placed.
            rounding_s = min(0.501 / self._desk.rate_hz, (clip.frame_s or 1.0) / 4)
            index = video.index_at(clip.video_s(self._desk.cursor_s + rounding_s)) if video else None
            if index is not None or (video is None and clips.covers(clip, self._desk.cursor_s)):
                self._turn_to(clip)
                self._show(index)
                return
        self._show(None)

    def _show(self, index: int | None) -> None:
        video = self.video
        clip = self.clip
        if video is None or clip is None or index is None:
            self.index = None
            self._wanted = None
            self.index_on_screen = None
            self.pictured.emit(None, self._why_no_picture())
        else:
            self.index = min(index, len(video.times_s) - 1)
            self._fetch(video, (clip.id, self.index, clip.deinterlace))
        self._desk.frame_start_s = self._frame_start_s()
        self.changed.emit()

    def _frame_start_s(self) -> float | None:
        if not (self.video and self.clip and self.clip.is_aligned and self.is_linked) or self.index is None:
            return None
        start_s = self.clip.signal_s(float(self.video.times_s[self.index]))
        return start_s if max(0.0, self._desk.cursor_s - _LONGEST_FRAME_S) <= start_s else None

    def _fetch(self, video: "Video", wanted: tuple[str, int, bool]) -> None:
        _, index, deinterlace = wanted

        def decode(_: object = None) -> tuple[tuple[str, int, bool], NDArray[np.uint8] | str]:
            try:
                return wanted, video.frame(index, deinterlace=deinterlace)
            except RecordingError as error:
                return wanted, str(error)

        if wanted == self._wanted:
            return
        self._wanted = wanted
        if video.has_ready(index):
            self._take(*decode())
        else:
            self._decoder.request(decode)

    def _take(self, decoded: tuple[str, int, bool], rgb: NDArray[np.uint8] | str) -> None:
        """Show a frame that has been decoded, or the reason why it could not be.

        A frame that comes late is better than none while playing, but must not replace the right one.
        """
        video = self.video
        if video is None or self._wanted is None or decoded[0] != self._wanted[0]:
            return
        if decoded != self._wanted and self.index_on_screen == self.index:
            return
        self.index_on_screen = decoded[1]
        self.pictured.emit(*((None, rgb) if isinstance(rgb, str) else (rgb, "")))
        self.changed.emit()
        if decoded == self._wanted:
            self._reader.request(lambda _: video.read_around() if video is self.video else None)

    def _why_no_picture(self) -> str:
        if self.clip is None:
            return ""
        start_s = self.clip.signal_s(0.0)
        elsewhere = f"No video covers this time.\n{self.clip.name} starts at {start_s:.2f} s: Shift+J goes to a clip."
        return self._problems.get(self.clip.id, elsewhere)
