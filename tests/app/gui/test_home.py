"""The study's table, worked with real clicks and keys."""

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from app.gui.dialogs.folder_import import FolderImportDialog
from tests.support.exams import event, label, saliva, sips

pytestmark = pytest.mark.slow


@pytest.fixture
def study(user, tmp_path):
    cases = [
        ("P10", "03-01", sips().plus(event("cough", 14))),
        ("<i>P2", "03-02", sips().plus(*(label(onset, onset + 1, pas=1, rater="AB") for onset in (12, 32, 52, 72)))),
        ("p10", "04-03", saliva(2)),
        ("P9", "04-04", sips("safe", None, "safe", "safe")),
        ("P10", "04-05", saliva(5)),
    ]
    folder = tmp_path / "study"
    folder.mkdir()
    for number, (code, day, case) in enumerate(cases):
        case.save(folder / f"{number}.swallow", participant=code, started_at=f"2026-{day}T10:00:00")
    user.window.settings.folder = folder
    user.press("F5")
    user.wait(lambda: not user.window.home.study.is_reading)
    return user.window.home.study


def cells(study, column):
    return [study.rows.index(at, column).data() for at in range(study.rows.rowCount())]


def click_header(study, column):
    header = study.table.horizontalHeader()
    place = QPoint(header.sectionViewportPosition(column) + 20, 8)
    QTest.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=place)


def test_it_gives_protocol_result_and_rating_and_sorts_by_each(user, study):
    assert cells(study, 0) == ["P10", "P9", "p10", "<i>P2", "P10"]
    assert cells(study, 2)[:2] == ["Saliva swallow count (30 s)", "Thin-liquid sip screen"]
    assert cells(study, 4) == ["0 of 5", "0 of 3", "0 of 2", "4 of 4", "0 of 4"]
    click_header(study, 0)
    assert cells(study, 0) == ["<i>P2", "P9", "P10", "p10", "P10"]
    user.pick(study.order, "result")
    results = ["Refer", "Refer", "Inconclusive", "No sign found", "No sign found"]
    assert cells(study, 3) == [f"{result}, provisional" for result in results]


def test_search_and_filters_narrow_it_together(user, study):
    user.pick(study.kind, "Not fully rated")
    assert "<i>P2" not in cells(study, 0)
    user.pick(study.kind, "Refer")
    assert user.sees("2 of 5 sessions")
    user.pick(study.protocol, "Saliva")
    assert cells(study, 0) == ["p10"]
    user.press("Ctrl+F")
    user.type("2026-03")
    assert (cells(study, 0), study.history.table.rowCount()) == ([], 0)


def test_one_participants_sessions_stand_side_by_side(user, study):
    table = study.history.table
    rows = {table.text(at)[0]: table.text(at)[1:] for at in range(table.rowCount())}
    assert study.history.title.text() == "P10 over time"
    assert rows["Swallows"] == ["4", "2", "5"]
    assert [result.partition(",")[0] for result in rows["Result"]] == ["Refer", "Refer", "No sign found"]
    study.table.setFocus()
    user.press("Down")
    assert (study.history.title.text(), table.columnCount()) == ("P9 over time", 2)


def test_opening_a_session_does_not_reorder_it_and_an_edit_shows(user, study):
    before = cells(study, 6)
    user.press("Ctrl+F")
    user.type("P2")
    user.press("Return")
    page = user.in_review()
    page.review.mark_sign("cough", page.review.exam.boluses[0].stop - 1)
    user.press("Esc")
    user.wait(lambda: user.window.page is user.window.home and not study.is_reading)
    user.press("Ctrl+F", "Backspace")
    assert (cells(study, 6), study.selected.participant, study.selected.result) == (before, "<i>P2", "Refer")


def test_hidden_results_show_through_no_cell_order_or_filter(user, study):
    by_date = cells(study, 6)
    user.pick(study.order, "result")
    user.pick(study.kind, "Refer")
    user.press("Ctrl+B")
    click_header(study, 3)
    assert (cells(study, 6), set(cells(study, 3))) == (by_date, {"hidden"})
    assert {study.rows.index(at, 3).data(Qt.ItemDataRole.BackgroundRole) for at in range(5)} == {None}
    assert study.kind.findText("Refer") == study.kind.findText("Raters disagree") == -1
    assert set(cells(study, 4)) == {"", "1 rater"}  # a count of swallows would tell of additions and deletions
    assert [study.history.table.text(at) for at in range(1, study.history.table.rowCount())] == [
        ["Result", "hidden", "hidden", "hidden"]
    ]
    user.click("Raters' agreement")
    assert user.sees("Turn off Hide results first")


def test_a_folder_is_imported_from_home(user, tmp_path):
    user.click("Import a folder")
    user.choose_file(tmp_path)
    user.wait(lambda: isinstance(user.front, FolderImportDialog))
    assert user.sees(str(tmp_path))
