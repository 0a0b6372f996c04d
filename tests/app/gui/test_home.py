"""The study's table, worked with real clicks and keys."""

import re

import pytest
from openpyxl import load_workbook
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QWidget

from app.gui.dialogs.folder_import import FolderImportDialog
from app.session.reader import Session
from tests.support.exams import event, label, saliva, sips
from tests.support.rating import give_name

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


def files(study):
    return [summary.path.name for summary in study.rows.summaries]


def plotted(study):
    plots = filter(QWidget.isVisible, study.history.plots)
    return {plot.title.text(): [(each.number, each.limit) for _, each in plot.points] for plot in plots}


def settled(user, study):
    user.wait(lambda: user.front is user.window and not study.is_reading)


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
    results = ["▲ Refer", "▲ Refer", "◆ Inconclusive", "● Count above the cut-off", "● No sign found"]
    assert cells(study, 3) == [f"{result}, provisional" for result in results]
    assert len({study.rows.index(at, 3).data(Qt.ItemDataRole.BackgroundRole).name() for at in range(5)}) == 3
    user.qtbot.wait(50)
    assert study.table.rowHeight(3) >= 2 * study.table.fontMetrics().height()  # its result takes two lines
    assert study.table.horizontalScrollBar().maximum() == 0


def test_search_and_filters_narrow_it_together(user, study):
    user.pick(study.kind, "Not fully rated")
    assert "<i>P2" not in cells(study, 0)
    user.pick(study.kind, "Refer")
    assert user.sees("2 of 5 sessions")
    user.pick(study.protocol, "Saliva")
    assert cells(study, 0) == ["p10"]
    user.press("Ctrl+F")
    user.type("2026-03")
    assert (cells(study, 0), plotted(study)) == ([], {})


def test_a_participants_measures_are_plotted_against_the_cut_off_without_rehearsals(user, study, tmp_path):
    rehearsal = saliva(1)
    rehearsal.info = rehearsal.info.model_copy(update={"origin": "simulator"})
    rehearsal.save(tmp_path / "study/rehearsal.swallow", participant="P10", started_at="2026-04-04T09:00:00")
    user.press("F5")
    settled(user, study)
    assert (study.history.title.text(), plotted(study)["Swallows"]) == ("P10 over time", [(2, 2.5), (5, 2.5)])
    user.pick(study.history.test, "sip screen")
    assert plotted(study)["Signs"] == [(1, 0.5)]
    study.table.setFocus()
    user.press("Down")
    assert (study.history.title.text(), plotted(study)["Swallows"]) == ("P9 over time", [(3, None)])


def test_a_code_is_corrected_on_home_and_in_review_and_no_search_finds_the_old_one(user, study, tmp_path):
    path = saliva(4).save(tmp_path / "study/P55.swallow", participant="P55", started_at="2026-05-01T09:00:00")
    user.press("F5")
    settled(user, study)
    user.click("Correct details")
    user.sees("A new code")
    user.type("=P56", user.front.texts["participant"])
    user.press("Return")
    user.sees("Type your name")
    user.type("AB")
    user.press("Return")
    user.sees("Saved as P56.swallow")
    settled(user, study)
    user.click("Review")
    user.in_review()
    user.menu("Correct details")
    user.type("P57", user.front.texts["participant"])
    user.press("Return")
    user.wait(lambda: path.with_stem("P57").exists())
    changes = user.in_review().review.exam.changes
    assert [(change.who, change.text) for change in changes] == [
        ("AB", "Participant: =P56 (it was P55)"),
        ("AB", "Participant: P57 (it was =P56)"),
    ]
    user.press("Esc")
    settled(user, study)
    path.with_stem("P57").rename(path)  # as a release that renamed nothing left it
    user.press("F5", "Ctrl+F")
    settled(user, study)
    user.type("P5")
    assert cells(study, 0) == ["P57"]
    user.type("5")
    assert cells(study, 0) == []


def test_an_edit_in_review_asks_once_for_a_name(user, study):
    user.click("Review")
    page = user.in_review()
    assert page.tabs.pages.currentWidget() is page.tabs.result_tab
    user.type("x", page.exam_panel.plan)
    user.click("Cancel")
    user.click("Details")
    user.click("Cough")
    give_name(user, "CD")
    user.click("Wet voice")
    assert ([change.who for change in page.review.exam.changes], page.exam_panel.plan.text()) == (["CD", "CD"], "")
    assert page.desk.rater.name == ""


def test_a_session_is_archived_and_brought_back_unless_it_is_open(user, study):
    with Session(study.selected.path):
        user.click("Archive")
        user.sees("open elsewhere")
    user.click("OK")
    settled(user, study)
    user.click("Archive")
    user.sees("4 sessions and 1 archived")
    user.pick(study.kind, "Archived")
    assert files(study) == ["4.swallow"]
    user.click("Bring back")
    user.sees("4.swallow is back")
    user.pick(study.kind, "All sessions")
    settled(user, study)
    assert (len(files(study)), study.selected.path.parent.name) == (5, "study")


def test_deleting_uses_the_bin_and_asks_where_there_is_none(user, study, tmp_path, monkeypatch):
    own_bin = tmp_path / "bin"
    monkeypatch.setattr("app.gui.home.housekeeping.move_to_bin", lambda path: path.rename(own_bin / path.name))
    (tmp_path / "study/3.pdf").touch()
    for answer in ("Keep them", "Delete for good"):
        settled(user, study)
        assert (tmp_path / "study/4.swallow").exists()
        user.click("Delete")
        user.click("Move to the bin")
        user.sees("could not be moved to a bin")
        user.click(answer)
    user.sees("4.swallow is deleted for good")
    own_bin.mkdir()
    settled(user, study)
    user.click("Delete")
    user.sees("3.swallow\n3.pdf")
    user.click("Move to the bin")
    user.sees("3 sessions")
    assert sorted(path.name for path in own_bin.iterdir()) == ["3.pdf", "3.swallow"]


def test_the_table_is_exported_as_filtered_and_text_stays_text(user, study, tmp_path):
    saliva(1).save(tmp_path / "study/5.swallow", participant="=1+1", examiner="007\x01", started_at="2026-05-01T09:00")
    user.press("F5")
    settled(user, study)
    user.pick(study.kind, "Refer")
    for name in ("table.xlsx", "table.csv"):
        user.menu("Export this table")
        user.choose_file(tmp_path / name)
        user.sees(f"Exported 3 sessions to {tmp_path / name}")
    columns = {cells[0].value: cells[1:] for cells in load_workbook(tmp_path / "table.xlsx").active.columns}
    assert [(cell.value, cell.data_type) for cell in columns["Participant"]] == [
        ("=1+1", "s"),
        ("p10", "s"),
        ("P10", "s"),
    ]
    assert [cell.value for cell in columns["Saliva swallow count (30 s): Swallows"]] == [1, 2, None]
    assert (tmp_path / "table.csv").read_text(encoding="utf-8").splitlines()[1].startswith("'=1+1,2026-05-01")


def test_opening_a_session_does_not_reorder_it_and_an_edit_shows(user, study):
    before = files(study)
    user.press("Ctrl+F")
    user.type("P2")
    user.press("Return")
    page = user.in_review()
    page.review.mark_sign("cough", page.review.exam.boluses[0].stop - 1)
    user.press("Esc")
    user.wait(lambda: user.window.page is user.window.home and not study.is_reading)
    user.press("Ctrl+F", "Backspace")
    assert (files(study), study.selected.participant, study.selected.result) == (before, "<i>P2", "Refer")


def test_hidden_results_show_through_no_cell_order_or_filter(user, study, tmp_path):
    by_date = files(study)
    user.pick(study.order, "result")
    user.pick(study.kind, "Refer")
    user.press("Ctrl+B")
    click_header(study, 3)
    assert (files(study), set(cells(study, 3))) == (by_date, {"hidden"})
    assert {study.rows.index(at, 3).data(Qt.ItemDataRole.BackgroundRole) for at in range(5)} == {None}
    assert study.kind.findText("Refer") == study.kind.findText("Raters disagree") == -1
    assert set(cells(study, 4)) == {"", "1 rater"}  # a count of swallows would tell of additions and deletions
    assert plotted(study) == {}
    user.menu("Export this table")
    user.choose_file(tmp_path / "blind.csv")
    user.sees("Exported 5 sessions")
    assert not re.search("Refer|Result|Swallows", (tmp_path / "blind.csv").read_text(encoding="utf-8"))
    user.menu("Raters' agreement")
    assert user.sees("Turn off Hide results first")


def test_a_folder_is_imported_from_home(user, tmp_path):
    user.menu("Import a folder")
    user.choose_file(tmp_path)
    user.wait(lambda: isinstance(user.front, FolderImportDialog))
    assert user.sees(str(tmp_path))
