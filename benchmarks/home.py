"""Home with 1,000 sessions: the first listing, the next one, and how long a sort or a letter of a search takes."""

import shutil
import time

from app.gui.home.session_table import COLUMNS
from app.session.annotations import Fact
from app.session.reader import Session
from benchmarks.window import in_window
from tests.support.exams import sips

SESSIONS = 1000


def make_study(folder):
    """Sip screens of 100 s on two axes, at the low rate of the tests' made-up sessions."""
    folder.mkdir()
    first = sips().save(folder.parent / "first.swallow")
    for number in range(SESSIONS):
        with Session(shutil.copy(first, folder / f"{number}.swallow")) as session:
            started = f"2026-{1 + number % 12:02}-{1 + number % 28:02}T10:00:00"
            session.add([Fact(name="participant", value=f"P{number // 4}"), Fact(name="started_at", value=started)])


def listing(study, title):
    began = time.monotonic()
    study.refresh()
    while study.rows.rowCount() < SESSIONS:
        yield
    listed = time.monotonic()
    while study.is_reading:
        yield
    print(f"{title}: every row after {listed - began:.2f} s, every result after {time.monotonic() - began:.2f} s")


def milliseconds(study, action):
    began = time.monotonic()
    action()
    study.repaint()
    return 1000 * (time.monotonic() - began)


def tour(window, folder):
    make_study(folder / "study")
    window.settings.folder = folder / "study"
    study = window.home.study
    while window.statusBar().isVisible():
        yield
    yield from listing(study, "The first time")
    yield from listing(study, "Again")
    sorts = [milliseconds(study, lambda k=k: study.order.activated.emit(k)) for k in range(len(COLUMNS))]
    letters = [milliseconds(study, lambda letter=letter: study.search.insert(letter)) for letter in "P12 2026"]
    print(f"At worst, a sort takes {max(sorts):.0f} ms and a letter of a search {max(letters):.0f} ms")


if __name__ == "__main__":
    in_window(tour, 5)
