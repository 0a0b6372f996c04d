"""Where the video, the traces and the rating go. The arrangement is remembered."""

from PySide6.QtCore import QByteArray, Qt, Signal
from PySide6.QtWidgets import QApplication, QSplitter, QWidget

from app.gui.review.video_panel import VideoPanel
from app.gui.settings import Settings
from app.gui.theme import GAP
from app.gui.widgets import column, panel

_SIDE_PIXELS = 480


class Workspace(QSplitter):
    """The video fills the left side. With none, or with it in its own window, the traces do."""

    arranged = Signal(bool)  # whether the traces are beside the video

    def __init__(
        self, settings: Settings, video: VideoPanel, traces: QWidget, player: QWidget, rating: QWidget
    ) -> None:
        super().__init__(childrenCollapsible=False, handleWidth=GAP)
        self._settings = settings
        self._video = video
        self._traces = traces
        self._has_video = False
        self._stage = column(video, traces, player)
        self._stage.setSpacing(GAP // 2)
        self._side = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=GAP)
        self._side.addWidget(rating)
        self._left = panel(self._stage)
        self.addWidget(self._left)
        self.addWidget(self._side)
        self.setStretchFactor(0, 1)
        self.setStretchFactor(1, 0)
        self.setSizes(settings.review_columns or [2 * _SIDE_PIXELS, _SIDE_PIXELS])
        self.splitterMoved.connect(lambda: setattr(settings, "review_columns", self.sizes()))
        self._side.splitterMoved.connect(lambda: setattr(settings, "review_rows", self._side.sizes()))
        video.own_window_wanted.connect(self.set_own_window)
        self._arrange()

    def set_has_video(self, has_video: bool) -> None:
        if has_video != self._has_video:
            self._has_video = has_video
            self._arrange()

    def set_own_window(self, is_wanted: bool) -> None:
        if self._has_video:
            self._settings.video_has_own_window = is_wanted
            self._arrange()
            self._video.activateWindow()
            self._settings.save()

    def remember(self) -> None:
        """Save the layout when the page closes. The video's window closes too."""
        self.set_has_video(False)
        self._settings.save()

    def _arrange(self) -> None:
        video = self._video
        is_apart = self._has_video and self._settings.video_has_own_window
        is_here = self._has_video and not is_apart
        if video.isWindow():
            self._settings.video_window = bytes(video.saveGeometry().toBase64().data()).decode()
        self._stage.removeWidget(video)
        video.setParent(self._left, Qt.WindowType.Window if is_apart else Qt.WindowType.Widget)
        video.own_window.setChecked(is_apart)
        if is_apart:
            self._place_window()
        else:
            self._stage.insertWidget(0, video, 1)
        video.setVisible(self._has_video)
        self._stage.removeWidget(self._traces)
        if is_here:
            self._side.insertWidget(0, self._traces)
            self._side.setSizes(self._settings.review_rows or [440, 560])
        else:
            self._stage.insertWidget(0, self._traces, 1)
        self._traces.show()
        self.arranged.emit(is_here)

    def _place_window(self) -> None:
        """Put the video's window where it last was, which Qt keeps on a screen.

        The first time, it fills another monitor if there is one.
        """
        if self._video.restoreGeometry(QByteArray.fromBase64(self._settings.video_window.encode())):
            return
        others = [screen for screen in QApplication.screens() if screen is not self.screen()]
        area = (others[0] if others else self.screen()).availableGeometry()
        inset = 40 if others else area.width() // 4
        self._video.setGeometry(area.adjusted(inset, 40, -inset, -40))
