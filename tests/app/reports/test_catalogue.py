import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import pytest

from app.exam.review import Review
from app.model_files import load_model
from app.reports import catalogue
from app.reports.catalogue import Catalogue
from app.screening.analysis import current_findings
from app.session.reader import Session
from tests.support.exams import event, label, sips


def listed(folder, others=()):
    time.sleep(0.06)  # a file that has only just changed is never taken from the store
    sessions = Catalogue(folder, others)
    sessions.fill()
    return {summary.path.stem: summary for summary in sessions.summaries}


@pytest.fixture
def readings(monkeypatch):
    """The names of the sessions whose signal is read."""
    names = []
    real = catalogue.summarise
    monkeypatch.setattr(catalogue, "summarise", lambda path, progress: names.append(path.stem) or real(path, progress))
    return names


def test_a_session_is_read_again_only_when_it_has_changed(tmp_path, readings):
    sips().save(tmp_path / "a.swallow", participant="P1")
    sips().plus(label(12, 13, pas=2)).save(tmp_path / "b.swallow")
    first = listed(tmp_path)
    assert (first["a"].result, first["a"].tests) == ("No sign found", ("Thin-liquid sip screen",))
    assert (first["b"].rated, first["b"].swallows) == (1, 4)
    assert listed(tmp_path) == first
    assert sorted(readings) == ["a", "b"]
    with Session(tmp_path / "a.swallow") as session:
        review = Review(session, current_findings(session, load_model()))
        review.confirm("E1")
        assert listed(tmp_path)["a"].is_confirmed
        review.mark_sign("cough", review.exam.boluses[0].stop - 1)
    changed = listed(tmp_path)["a"]
    assert (changed.result, changed.is_confirmed, readings.count("b")) == ("Refer", False, 1)


def test_a_fault_of_the_signal_reaches_the_list_though_no_stored_result_shows_it(tmp_path):

    path = sips().save(tmp_path / "a.swallow")
    assert listed(tmp_path)["a"].result == "No sign found"
    with closing(sqlite3.connect(path)) as database, database:
        for (trigger,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f"DROP TRIGGER {trigger}")
        database.execute("UPDATE blocks SET crc = crc + 1")
    assert listed(tmp_path)["a"].result == "Inconclusive"


def test_every_file_gets_a_row_and_a_bad_one_no_result(tmp_path, home, monkeypatch):
    sips().plus(event("cough", 14)).save(tmp_path / "good.swallow")
    (tmp_path / "cut.SWALLOW").write_bytes(b"SQLite")
    (tmp_path / "old.csv").write_text("1\n2\n")
    shutil.copy(Path(__file__).parents[2] / "frozen/session-1.swallow", tmp_path / "released.swallow")
    (home / "catalogue").mkdir(parents=True)
    (home / "catalogue/summaries.json").write_text("[")
    found = listed(tmp_path, [tmp_path / "old.csv", tmp_path / "gone.swallow", tmp_path / "good.swallow"])
    assert sorted(found) == ["cut", "good", "old", "released"]
    assert (found["good"].result, found["cut"].result, found["cut"].remarks) == ("Refer", "", ("cannot be opened",))
    assert found["released"].duration_s > 0
    assert all(summary.is_examined for summary in found.values())


def test_stopping_keeps_what_was_read(tmp_path, readings):
    for day in (1, 2):
        sips().save(tmp_path / f"{day}.swallow", started_at=f"2026-03-0{day}T10:00:00")
    time.sleep(0.06)

    def stop_at_second(share):
        if len(readings) == 2:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        Catalogue(tmp_path, []).fill(stop_at_second)
    assert {summary.result for summary in listed(tmp_path).values()} == {"No sign found"}
    assert readings == ["2", "1", "1"]
