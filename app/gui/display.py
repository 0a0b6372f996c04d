"""Find out whether Qt can open a window, before trying: where it cannot, it aborts the whole process.

It imports only the standard library.
"""

import ctypes
import os
import sys

_ERROR_ICON = 0x10

# What Qt loads on Linux, and the Debian or Ubuntu package of each.
_ALWAYS = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_FOR_X11 = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
}


def why_no_window() -> str | None:
    """Return why no window can open and the cure, or None if one will open."""
    if sys.platform != "linux":
        return None
    platform = os.environ.get("QT_QPA_PLATFORM") or ("wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb")
    on_x11 = platform.startswith("xcb")
    missing = missing_packages(x11=on_x11)
    cure = f"Qt needs libraries that are not installed: sudo apt install {' '.join(missing)}" if missing else ""
    if on_x11 and not os.environ.get("DISPLAY"):
        return f"There is no display. {cure}." if cure else "There is no display."
    if cure:
        return f"{cure}."
    return f"The display {os.environ['DISPLAY']} does not answer." if on_x11 and not _x11_answers() else None


def show_system_error(message: str) -> None:
    """Show an error in Windows' own message box, which works where Qt does not.

    It does nothing on other systems, which always have a standard error.
    """
    if sys.platform == "win32":
        ctypes.windll.user32.MessageBoxW(None, message, "Swallowscope", _ERROR_ICON)


def missing_packages(*, x11: bool) -> list[str]:
    wanted = (_ALWAYS | _FOR_X11 if x11 else _ALWAYS) if sys.platform == "linux" else {}
    return [package for library, package in wanted.items() if not _loads(library)]


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def _x11_answers() -> bool:
    xcb = ctypes.CDLL("libxcb.so.1")
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    # A good connection stays open: a server resets when its last client leaves, and would refuse Qt meanwhile.
    return not xcb.xcb_connection_has_error(connection)
