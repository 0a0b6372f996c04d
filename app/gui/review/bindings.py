"""What each key does on the review page. Keys are bound to a whole window, so none waits for a click or a tab."""

from functools import partial
from typing import NamedTuple

from PySide6.QtGui import QShortcut
from PySide6.QtWidgets import QWidget

from app.gui import keys
from app.gui.keys import Key
from app.gui.review.clip_deck import ClipDeck
from app.gui.review.desk import ReviewState
from app.gui.review.layout import Workspace
from app.gui.review.lists import ask_for_note
from app.gui.review.player import Player
from app.gui.review.signal_view import SignalView
from app.gui.review.tabs import RatingTabs
from app.gui.review.top_bar import TopBar
from app.gui.review.video_panel import VideoPanel
from app.gui.widgets import Action, numbered_shortcuts, shortcut

_PAN_PIXELS = 60
_PAN_WAYS = ((-1, 0), (1, 0), (0, -1), (0, 1))  # in the order of the key's presses


class PageParts(NamedTuple):
    """What the keys act on."""

    widget: QWidget
    desk: ReviewState
    deck: ClipDeck
    player: Player
    signals: SignalView
    video: VideoPanel
    tabs: RatingTabs
    top: TopBar
    workspace: Workspace
    leave: Action
    save_report: Action
    attach_video: Action


def bind_keys(page: PageParts) -> None:
    """Bind each key to the page, and to the video for when it is a window of its own."""
    for owner in (page.widget, page.video):
        for key, action in _held_keys(page).items():
            shortcut(owner, key, action, repeat=True)
        for key, action in _single_keys(page).items():
            shortcut(owner, key, partial(_answer_or, page, key, action))
        numbered_shortcuts(owner, keys.PAS, lambda pas: page.desk.score(pas or None))
        numbered_shortcuts(owner, keys.PAN, partial(_pan, page))
    # Qt gives a key that is bound twice to neither.
    own = [made.key() for made in _shortcuts_of(page.widget)]
    for made in page.tabs.exam_panel.findChildren(QShortcut):
        made.setEnabled(made.key() not in own)
    follow_video_window(page.video)


def follow_video_window(video: VideoPanel) -> None:
    for made in _shortcuts_of(video):
        made.setEnabled(video.isWindow())


def _shortcuts_of(owner: QWidget) -> list[QShortcut]:
    return [child for child in owner.children() if isinstance(child, QShortcut)]


def _answer_or(page: PageParts, key: Key, action: Action) -> None:
    """Give the key to the result's question, if one is on show and takes it. Otherwise act as usual."""
    if not page.tabs.exam_panel.question.press(key):
        action()


def _pan(page: PageParts, way: int) -> None:
    right, down = _PAN_WAYS[way]
    page.video.picture.pan(right * _PAN_PIXELS, down * _PAN_PIXELS)


def _held_keys(page: PageParts) -> dict[Key, Action]:
    player = page.player
    signals = page.signals
    picture = page.video.picture
    return {
        keys.FRAME_BACK: lambda: player.step(-1),
        keys.FRAME_ON: lambda: player.step(1),
        keys.TEN_BACK: lambda: player.step(-10),
        keys.TEN_ON: lambda: player.step(10),
        keys.NEXT_SWALLOW: page.desk.go_to_next,
        keys.PREVIOUS_SWALLOW: page.desk.go_to_previous,
        keys.ZOOM_IN: lambda: signals.zoom(0.5),
        keys.ZOOM_OUT: lambda: signals.zoom(2.0),
        keys.SCROLL_BACK: lambda: signals.pan(-0.8),
        keys.SCROLL_ON: lambda: signals.pan(0.8),
        keys.ENLARGE: lambda: picture.adjust(zoom=picture.look.zoom * 1.25),
        keys.SHRINK: lambda: picture.adjust(zoom=picture.look.zoom / 1.25),
        keys.MORE_CONTRAST: lambda: picture.adjust(contrast=picture.look.contrast * 1.25),
        keys.LESS_CONTRAST: lambda: picture.adjust(contrast=picture.look.contrast / 1.25),
        keys.BRIGHTER: lambda: picture.adjust(brightness=picture.look.brightness + 0.1),
        keys.DARKER: lambda: picture.adjust(brightness=picture.look.brightness - 0.1),
    }


def _single_keys(page: PageParts) -> dict[Key, Action]:
    desk = page.desk
    player = page.player
    return {
        keys.LEAVE: page.leave,
        keys.UNDO: desk.undo,
        keys.REDO: desk.redo,
        keys.REPORT: page.save_report,
        keys.BLIND: page.top.blind.click,
        keys.RATER: page.top.rater.click,
        keys.DETAILS: page.tabs.toggle_details,
        keys.NEXT_TAB: page.tabs.show_next,
        keys.NOTE: lambda: ask_for_note(page.widget, desk),
        **{key: partial(desk.mark_sign, kind) for kind, key in keys.SIGNS.items()},
        **dict.fromkeys((keys.YES, keys.NO), lambda: desk.said.emit("There is no such question on show.")),
        keys.PLAY: player.toggle,
        keys.TO_START: lambda: player.go_to_end(is_last=False),
        keys.TO_END: lambda: player.go_to_end(is_last=True),
        keys.SLOWER: lambda: player.change_speed(-1),
        keys.FASTER: lambda: player.change_speed(1),
        keys.LOOP: player.loop.click,
        keys.LISTEN: player.listen,
        keys.SOUND: player.sound.click,
        keys.MORE_GAIN: lambda: page.signals.change_gain(1),
        keys.LESS_GAIN: lambda: page.signals.change_gain(-1),
        keys.ONSET: partial(desk.place_edge, "onset"),
        keys.OFFSET: partial(desk.place_edge, "offset"),
        keys.ADD: desk.add,
        keys.SPLIT: desk.split,
        keys.MERGE: desk.merge,
        keys.DELETE: desk.delete,
        keys.NEXT_UNSETTLED: page.tabs.show_next_unsettled,
        keys.ACCEPT: desk.accept,
        keys.ATTACH: page.attach_video,
        keys.NEXT_CLIP: lambda: page.deck.choose_next(1),
        keys.PREVIOUS_CLIP: lambda: page.deck.choose_next(-1),
        keys.LINK: lambda: page.deck.set_linked(not page.deck.is_linked),
        keys.OWN_WINDOW: lambda: page.workspace.set_own_window(not page.video.isWindow()),
        keys.INVERT: page.video.invert.click,
        keys.RESET_PICTURE: page.video.picture.reset,
    }
