"""Line icons on a grid of 24 by 24, drawn in the theme's colour.

They are ours because Qt's own differ by system, and QtAwesome installs its fonts into a Windows user's profile.
"""

from functools import cache

from PySide6.QtCore import QByteArray, QRectF, Qt
from PySide6.QtGui import QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

_RING = "M3 12a9 9 0 1 0 18 0a9 9 0 1 0-18 0"
_PATHS = {
    "add": "M12 5v14M5 12h14",
    "back": "M15 5l-7 7 7 7",
    "bolus": "M6 4h12l-2 16H8zM7 10h10",
    "chart": "M4 4v16h16M8 15l4-5 3 3 5-7",
    "check": "M4 13l5 5L20 7",
    "close": "M6 6l12 12M18 6L6 18",
    "contrast": f"{_RING}M12 3v18M12 8h8M12 12h9M12 16h8",
    "copy": "M9 8h11v13H9zM5 16V3h11",
    "cough": "M4 12a4 4 0 1 0 8 0a4 4 0 1 0-8 0M15 8l5-3M16 12h5M15 16l5 3",
    "delete": "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
    "details": "M4 6h16M4 12h16M4 18h10",
    "export": "M12 15V4M8 8l4-4 4 4M5 14v6h14v-6",
    "felt": "M2 12h4l3-7 5 14 3-7h5",
    "folder": "M3 6h6l2 3h10v10H3z",
    "forward": "M9 5l7 7-7 7",
    "help": f"{_RING}M9 9.5a3 3 0 1 1 4.5 2.5q-1.5 1-1.5 2M12 17v.5",
    "hidden": "M2 12q10-13 20 0q-10 13-20 0M4 20L20 4",
    "home": "M3 12l9-8 9 8M6 10v10h12V10",
    "import": "M12 4v11M8 11l4 4 4-4M5 14v6h14v-6",
    "less": "M5 12h14",
    "link": "M10 7H7a5 5 0 0 0 0 10h3M14 7h3a5 5 0 0 1 0 10h-3M8 12h8",
    "listen": "M4 9h4l5-4v14l-5-4H4zM17 9q2 3 0 6M20 6q4 6 0 12",
    "loop": "M4 12V8h15M16 5l3 3-3 3M20 12v4H5M8 13l-3 3 3 3",
    "monitor": "M3 5h18v11H3zM8 20h8M12 16v4",
    "next": "M4 12h15M13 6l6 6-6 6",
    "note": "M4 20l1-5L16 4l4 4L9 19z",
    "pause": "M8 5v14M16 5v14",
    "people": "M6 8a3 3 0 1 0 6 0a3 3 0 1 0-6 0M3 20q0-6 6-6t6 6M16 5a3 3 0 0 1 0 6M18 14q3 1 3 6",
    "play": "M7 4l13 8-13 8z",
    "print": "M7 9V3h10v6M7 17H3V9h18v8h-4M7 14h10v7H7z",
    "redo": "M15 5l5 5-5 5M20 10H9a5 5 0 0 0 0 10h3",
    "repeat": "M20 12a8 8 0 1 1-3-6.2M17 2v4h-4",
    "report": "M6 3h8l4 4v14H6zM9 12h6M9 16h6",
    "settings": "M4 7h16M4 17h16M9 4v6M15 14v6",
    "skip": "M5 5l10 7-10 7zM19 5v14",
    "skip_back": "M19 5L9 12l10 7zM5 5v14",
    "stop": "M6 6h12v12H6z",
    "sync": "M13 3L5 14h6l-1 7 9-11h-6z",
    "throat_clear": "M3 9q3-4 6 0t6 0t6 0M3 16q3-4 6 0t6 0t6 0",
    "undo": "M9 5l-5 5 5 5M4 10h11a5 5 0 0 1 0 10h-3",
    "video": "M3 6h13v12H3zM16 10l5-3v10l-5-3",
    "void": f"{_RING}M6 18L18 6",
    "wet_voice": "M12 3q7 8 6 12a6 6 0 0 1-12 0q-1-4 6-12",
    "zoom": "M4 10a6 6 0 1 0 12 0a6 6 0 1 0-12 0M15 15l6 6",
}
WIDTH_BEFORE_TEXT = 1.25  # times its height, since Qt leaves no space between an icon and its words
_DRAWN_PIXELS = 96  # sharp on a large button at 200%


@cache
def icon(name: str, colour: str, disabled_colour: str, *, is_before_text: bool) -> QIcon:
    width = round(_DRAWN_PIXELS * WIDTH_BEFORE_TEXT) if is_before_text else _DRAWN_PIXELS
    drawn = QIcon(_picture(name, colour, width))
    drawn.addPixmap(_picture(name, disabled_colour, width), QIcon.Mode.Disabled)
    return drawn


def _picture(name: str, colour: str, width: int) -> QPixmap:
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 24 24"><path d="{_PATHS[name]}" fill="none" '
        f'stroke="{colour}" stroke-width="2" stroke-linecap="round" stroke-linejoin="round"/></svg>'
    )
    picture = QPixmap(width, _DRAWN_PIXELS)
    picture.fill(Qt.GlobalColor.transparent)
    with QPainter(picture) as painter:
        QSvgRenderer(QByteArray(svg.encode())).render(painter, QRectF(0, 0, _DRAWN_PIXELS, _DRAWN_PIXELS))
    return picture
