"""Single key presses from the terminal, or from a pipe, without waiting for them."""

import os
import queue
import re
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

ENTER = "\n"
PAGE_UP = "\x1b[5~"
PAGE_DOWN = "\x1b[6~"
BACKSPACE = "\x7f"
_END_OF_INPUT = "\x04"

ReadKeys = Callable[[], list[str]]

# An arrow key sends three characters, of which the last must not pass for a letter.
_KEY = re.compile(r"\x1b(?:\[[0-9;]*[@-~]|O?.)?|\r\n?|.", re.DOTALL)
_SYNONYMS = {"\r": ENTER, "\r\n": ENTER, "\b": BACKSPACE}
_WORD_PAUSE_S = 0.5  # a key that comes sooner after another is part of the same word
_WINDOWS_KEYS = {"I": PAGE_UP, "Q": PAGE_DOWN}


def is_at_terminal() -> bool:
    """Return whether a person can type to this process. A job in a shell's background would be stopped if it tried."""
    with suppress(AttributeError, OSError, ValueError):
        descriptor = sys.stdin.fileno()
        if not os.isatty(descriptor):
            return False
        with suppress(AttributeError, OSError):  # Windows, or a terminal that is not this process's own
            return os.tcgetpgrp(descriptor) == os.getpgrp()
        return True
    return False


@contextmanager
def key_presses(*, from_pipe: bool) -> Iterator[ReadKeys | None]:
    """Yield a function that returns the keys pressed since its last call, or None if there is nobody to press any."""
    if is_at_terminal():
        with _terminal_keys() as read:
            yield lambda: split_keys(read())
    else:
        yield _piped_keys() if from_pipe else None


def read_key(show_prompt: Callable[[], object]) -> str | None:
    """Prompt for a key at the terminal, and return it. Return None for Ctrl-D, or if the terminal has gone.

    Keys that follow at once are returned with it, so that a word is not taken for its first letter.
    """
    typed: list[str] = []
    last_at = 0.0
    with _terminal_keys() as read:
        show_prompt()
        while ENTER not in typed and not (typed and time.monotonic() - last_at > _WORD_PAUSE_S):
            if keys := split_keys(read()):
                typed += keys
                last_at = time.monotonic()
            if _END_OF_INPUT in typed or not is_at_terminal():
                return None
            time.sleep(0.02)
    return "".join(typed).strip()


def split_keys(typed: str) -> list[str]:
    return [_SYNONYMS.get(key, key) for key in _KEY.findall(typed)]


def _piped_keys() -> ReadKeys | None:
    try:
        descriptor = sys.stdin.fileno()
    except (AttributeError, OSError, ValueError):
        return None
    if os.isatty(descriptor):
        return None
    typed: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def pass_on() -> None:
        with suppress(OSError):
            while data := os.read(descriptor, 4096):
                typed.put(data)

    threading.Thread(target=pass_on, name="keys", daemon=True).start()
    return lambda: split_keys(b"".join(typed.get() for _ in range(typed.qsize())).decode(errors="replace"))


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def _terminal_keys() -> Iterator[Callable[[], str]]:
        def read() -> str:
            typed = ""
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                typed += _WINDOWS_KEYS.get(msvcrt.getwch(), "") if key in "\x00\xe0" else key
            return typed

        yield read

else:
    import select
    import termios
    import tty

    @contextmanager
    def _terminal_keys() -> Iterator[Callable[[], str]]:
        descriptor = sys.stdin.fileno()
        before = termios.tcgetattr(descriptor)

        def read() -> str:
            with suppress(OSError):  # the terminal has been closed
                if select.select([descriptor], [], [], 0)[0] and is_at_terminal():
                    return os.read(descriptor, 4096).decode(errors="replace")
            return ""

        tty.setcbreak(descriptor)  # this drops what was typed while the program started
        try:
            yield read
        finally:
            with suppress(termios.error):
                termios.tcsetattr(descriptor, termios.TCSAFLUSH, before)
