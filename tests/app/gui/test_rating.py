"""Rating in the window: who rates, what they may see, which swallow a key acts on, and settling."""

import json

import pytest
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QFontMetrics
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSlider,
    QApplication,
    QComboBox,
    QHeaderView,
    QLineEdit,
    QScrollBar,
    QWidget,
)

from app.gui.lanes import Span, names_that_fit
from app.gui.settings import load_settings
from app.gui.theme import SMALLEST_WINDOW
from app.gui.widgets import Table
from app.session.annotations import AddedNote, AddedSign, Fact
from app.session.labels import Rating
from app.session.reader import Session
from tests.support.exams import Case, at, event, label, sips, swallow
from tests.support.media import pdf_text, write_video
from tests.support.rating import all_that_shows, attach, give_name, rows_in, sign_in, stored_ratings


def close_together():
    return Case("saliva-count", [swallow(12), swallow(13.2), swallow(20)], pace_s=10).with_lab_model()


def open_tab(user, title):
    bar = user.window.page.tabs.pages.tabBar()
    place = next(k for k in range(bar.count()) if bar.tabText(k).startswith(title))
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(place).center())


def click_row(table, text):
    place = next(k for k, cells in enumerate(rows_in(table)) if text in cells[1])
    table.scrollToItem(cell := table.item(place, 1))
    QTest.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=table.visualItemRect(cell).center())


def test_stepping_into_the_next_swallow_selects_it_and_a_key_scores_that_one(user, tmp_path):
    page = user.review(close_together().save(tmp_path / "a.swallow"))
    sign_in(user, "R1")
    user.press("J", "2", *["Shift+Right"] * 4)
    assert 13.2 < page.desk.cursor_s < 14.2
    assert (page.tabs.card.title.text(), page.tabs.swallows.table.currentRow()) == ("Swallow 2 of 3", 1)
    assert page.signals.selection.getRegion() == pytest.approx((13.2, 14.2))
    user.press("7")
    assert stored_ratings(tmp_path / "a.swallow") == [{"R1": 2}, {"R1": 7}]
    user.click_at(page.signals.lanes, 17)
    user.press("8", "Del")
    assert user.sees("There is no swallow at the cursor")
    assert not page.signals.selection.isVisible()
    assert stored_ratings(tmp_path / "a.swallow") == [{"R1": 2}, {"R1": 7}]


@pytest.mark.slow
def test_a_loop_never_runs_into_a_neighbour_so_a_key_scores_the_looped_swallow(user, tmp_path):
    page = user.review(close_together().save(tmp_path / "a.swallow"))
    sign_in(user, "R1")
    visited = []
    user.press("J", ".", ".")
    page.desk.cursor_moved.connect(lambda at_s: visited.append((at_s, page.desk.place)))
    user.press("R")
    user.wait(lambda: sum(at_s == pytest.approx(11.6) for at_s, _ in visited) >= 2)
    user.press("5")
    assert page.player.is_playing
    assert {place for _, place in visited} == {0}
    assert stored_ratings(tmp_path / "a.swallow") == [{"R1": 5}]


@pytest.mark.slow
def test_the_first_score_asks_who_is_rating_and_no_name_carries_into_the_next_launch(user, tmp_path):
    user.review(sips().save(tmp_path / "a.swallow"))
    user.press("J", "4")
    assert user.sees("Who is rating?")
    user.press("Return", "Esc")
    assert stored_ratings(tmp_path / "a.swallow") == []
    user.press("4")
    user.type("R1")
    user.press("Return")
    assert stored_ratings(tmp_path / "a.swallow") == [{"R1": 4}]
    user.press("Esc")
    user.window.settings = load_settings()[0]
    page = user.review(tmp_path / "a.swallow")
    assert (page.top.rater.text(), page.top.blind.isChecked()) == ("Who is rating?", True)
    assert "hidden until you say who you are" in user.text()
    assert "R1" not in all_that_shows(user.window)


@pytest.mark.slow
def test_nothing_of_a_verdict_the_result_or_another_rater_reaches_a_blind_rater(user, tmp_path):
    def case(verdict, *work):
        return sips("safe", verdict, "safe", "safe").with_lab_model().plus(*work)

    rating = Rating(rater="Rival", pas=8, onset=at(11.7), offered=(at(12), at(13)))
    rivals_work = [
        label(11.7, 13, rater="Rival", ratings=[rating], consensus=Rating(rater="Rival", pas=7)),
        label(52, 53, rater="Rival", is_swallow=False),
        label(60, 61, rater="Rival", pas=6),
        AddedSign(kind="wet_voice", at=at(14)),
        AddedNote(at=at(15), text="aspirates"),
    ]

    def all_that_a_rater_gets(folder, case, **facts):
        folder.mkdir()
        page = user.review(case.save(folder / "a.swallow", **facts))
        user.wait(lambda: page.signals.whole)
        sign_in(user, "R2")
        user.press("J", "2")
        seen = []
        for key in (*["Ctrl+Tab"] * 4, "Ctrl+D", "U", "Ctrl+Return", "Ctrl+P"):
            user.press(key)
            assert user.front is user.window
            seen.append(all_that_shows(user.window))
        items = [item.text().replace("&", "") for item in page.top.more.menu().actions() if item.isEnabled()]
        assert not [text for text in items if text.startswith(("Add l", "Agree", "Export a de", "Part", "Replay"))]
        user.menu("History")
        seen.append([cells[1:] for cells in rows_in(user.front.findChild(Table))])
        user.click("Close")
        for name in ("a.csv", "a.json", "a.txt", "a.edf"):
            user.menu("Export samples" if name == "a.edf" else "Export swallows")
            user.choose_file(folder / name)
            user.sees("Saved as")
            user.click("OK")
            seen.append((folder / name).read_bytes())
        user.press("Esc")
        return seen

    plain = all_that_a_rater_gets(tmp_path / "plain", case("safe"))
    assert all_that_a_rater_gets(tmp_path / "rated", case("unsafe", *rivals_work), group="stroke") == plain
    assert b"PAS 2 by R2" in plain[-1]
    assert "safe" not in str(plain[:-1]).lower()
    user.review(tmp_path / "rated/a.swallow")
    user.press("Ctrl+B")
    assert user.sees("You have 3 swallows still to score")
    user.click("Show them")
    assert all(word in all_that_shows(user.window) for word in ("Rival: 8", "unsafe", "Result: Refer", "aspirates"))


@pytest.mark.slow
def test_two_raters_disagree_settle_and_read_their_agreement(user, tmp_path):
    path = sips().with_lab_model().save(tmp_path / "a.swallow")
    page = user.review(path)
    for name, scores in (("R1", "1215"), ("R2", "1618")):
        sign_in(user, name)
        assert not page.top.undo.isEnabled()  # nobody undoes another's work
        assert [cells[3] for cells in rows_in(page.tabs.swallows.table)] == [""] * 4
        user.press("Home", *(key for pas in scores for key in ("J", pas)))
    user.press("Ctrl+B", "U")
    assert page.tabs.card.title.text() == "Swallow 4 of 4"  # it was selected, and is not skipped
    assert "safe" not in all_that_shows(user.window)
    user.press("U")
    assert [cells[2] for cells in rows_in(page.tabs.settle.table)] == ["", "PAS 2 or 6", "", "PAS 5 or 8"]
    assert (page.tabs.card.title.text(), page.tabs.pages.tabText(1)) == ("Swallow 2 of 4", "Settle (2)")
    user.press("3", "U")
    user.menu("R1: 5")
    user.press("U")
    assert user.sees("There is no disagreement to settle")
    assert [swallow.label.pas for swallow in page.review.exam.swallows] == [1, 3, 1, 5]
    assert [(scores["R1"], scores["R2"]) for scores in stored_ratings(path)] == [(1, 1), (2, 6), (1, 1), (5, 8)]
    user.click("Agreement")
    assert user.sees("1 session, 2 raters, 0 swallows still to settle")
    # Disagreement is 7 steps in 4 swallows, and by chance 48 in 16 pairs.
    assert rows_in(user.front.measures)[0][1].startswith(f"{1 - (7 / 4) / (48 / 16):.3f}")
    user.click("Save as JSON")
    user.choose_file(tmp_path / "agreement.json")
    assert json.loads((tmp_path / "agreement.json").read_text())["pairs"][0]["pas"]["same_score"] == 2
    user.click("Close")
    sips().plus(label(12, 13, ratings=[Rating(rater=n, pas=1) for n in ("R1", "R2")])).save(tmp_path / "b.swallow")
    user.menu("Agreement over a folder")
    user.choose_file(tmp_path)
    assert user.sees("2 sessions, 2 raters")
    assert rows_in(user.front.measures)[2][1:] == ["60%", "5"]


def test_a_swallow_that_lies_within_another_is_settled_by_keys(user, tmp_path):
    page = user.review(close_together().save(tmp_path / "a.swallow"))
    sign_in(user, "R1")
    user.press("J", "2", "J", "7", "J", "1")
    sign_in(user, "R2")
    user.press("J", "M", "3", "J", "1", "Ctrl+B", "U")
    assert page.tabs.settle.ratings.text().endswith("R2: 3, 12.00 to 14.20 s")
    user.press("U", "6")
    assert page.tabs.card.title.text() == "Swallow 2 of 3"
    assert [swallow.label.pas for swallow in page.review.exam.swallows] == [3, 6, 1]
    user.menu("R1: 2, 12.00 to 13.00 s and 7, 13.20 to 14.20 s")
    assert [(s.offset, s.label.pas) for s in page.review.exam.swallows] == [(at(13), 2), (at(14.2), 7), (at(21), 1)]
    assert page.desk.unsettled == {}


@pytest.mark.slow
@pytest.mark.parametrize("seconds", [12, 12.5])
def test_a_swallow_that_the_edge_of_the_view_cuts_off_comes_into_view_when_one_goes_to_it(user, tmp_path, seconds):
    page = user.review(close_together().save(tmp_path / "a.swallow"))
    page.signals.set_view(0, seconds)
    user.press("J")
    start_s, stop_s = page.signals.view
    assert (page.desk.selected_s, start_s < 12, stop_s > 13) == ((12, 13), True, True)
    page.signals.set_view(0, 15)
    user.press("J")
    assert page.signals.view == pytest.approx((0, 15))


def test_one_who_takes_over_from_settling_sees_no_score_and_starts_blind(user, tmp_path):
    page = user.review(sips().plus(label(32, 33, rater="Rival", pas=8)).save(tmp_path / "a.swallow"))
    sign_in(user, "Chair", blind=False)
    user.press("J", "J")
    open_tab(user, "Settle")
    assert "Rival: 8" in all_that_shows(user.window)
    user.press("Ctrl+U")
    assert not [word for word in ("Rival: 8", "Refer") if word in all_that_shows(user.window)]
    user.type("R2")
    user.press("Return")
    assert (page.desk.is_blind, page.desk.cursor_s, page.tabs.isVisible()) == (True, 0, True)


def test_a_key_pressed_before_the_name_does_not_overwrite_that_raters_score(user, tmp_path):
    path = (
        sips()
        .plus(label(12, 13, ratings=[Rating(rater="R1", pas=8, offered=(at(12), at(13)))]))
        .save(tmp_path / "a.swallow")
    )
    user.review(path)
    user.press("J", "1")
    user.type("R1")
    user.press("Return")
    assert user.sees("You have rated this swallow before")
    assert stored_ratings(path) == [{"R1": 8}]


def test_no_name_in_the_traces_runs_into_a_swallow_or_keeps_it_from_its_own(qtbot):
    metrics = QFontMetrics(QApplication.font())
    spans = [(Span(1, 2, "speech", "A long stretch of speech"), 100), (Span(2, 3, "swallow", "2: PAS 7"), 160)]
    (speech_at, speech), (_, name) = names_that_fit(spans, QRectF(0, 0, 800, 300), metrics)
    assert speech_at.x() + metrics.horizontalAdvance(speech) < 160
    assert name == "2: PAS 7"


def test_signs_and_notes_join_the_list_of_marks_which_moves_the_cursor(user, tmp_path):
    page = user.review(sips().plus(event("speech", 25)).save(tmp_path / "a.swallow"))
    sign_in(user, "R1", blind=False)
    user.press("J", "F4", "J", "N")
    user.type("residue, 3 mm")
    user.press("Return")
    open_tab(user, "Marks")
    table = page.tabs.marks.table
    assert all(row in rows_in(table) for row in (["25.00", "Speech"], ["32.00", "Note: residue, 3 mm"]))
    assert (len(page.desk.swallows), stored_ratings(tmp_path / "a.swallow")) == (4, [])
    assert "Refer" in page.top.result.text()
    click_row(table, "Wet voice")
    assert page.desk.cursor_s == 12
    page.tabs.marks.remove.setFocus()
    user.press("Return")
    assert "No sign found" in page.top.result.text()


def test_the_sessions_result_leads_and_a_verdict_shows_only_in_the_details(user, tmp_path):
    page = user.review(sips().with_lab_model().plus(event("cough", 54)).save(tmp_path / "a.swallow"))
    user.press("J")
    assert (page.top.result.text(), page.top.result.property("tone")) == ("Result: Refer (provisional)", "unsafe")
    assert not page.tabs.verdict.isVisible()
    user.press("Ctrl+D")
    assert page.tabs.verdict.isVisible()
    assert "SAFE" in page.tabs.verdict.word.text()


def test_doubts_are_settled_on_the_result_tab_and_its_text_boxes_give_the_keys_back(user, tmp_path):
    user.window.settings.examiner = "AB"
    page = user.review(sips().plus(event("possible_swallow", 15, reason="tap-like")).save(tmp_path / "a.swallow"))
    open_tab(user, "Result")
    panel = page.exam_panel
    assert panel.outcome.word.text() == "INCONCLUSIVE"
    user.click("Details")
    click_row(panel.table, "possible swallow")
    assert page.desk.cursor_s == 15
    user.click("A swallow")
    assert (page.top.result.text(), len(page.desk.swallows)) == ("Result: No sign found (provisional)", 5)
    user.press("Ctrl+Z")
    assert (panel.outcome.word.text(), len(page.desk.swallows)) == ("INCONCLUSIVE", 4)
    for leave in (lambda: user.press("Esc"), lambda: user.click_at(page.signals.lanes, 15)):
        user.type("jk 3", panel.examiner)
        assert page.desk.cursor_s == pytest.approx(15, abs=0.1)
        leave()
        user.press("K")
        assert (page.desk.cursor_s, page.recording.facts["examiner"]) == (12, "jk 3")
        page.desk.move_cursor(15)


@pytest.mark.slow
def test_a_report_asked_for_in_the_middle_of_a_comment_holds_it_and_the_notes(user, tmp_path):
    page = user.review(sips().save(tmp_path / "a.swallow"))
    page.desk.add_note(at(32), "residue in the valleculae")
    give_name(user, "AB")
    open_tab(user, "Result")
    user.type("tired today", page.exam_panel.comments)
    user.press("Ctrl+P")
    assert page.recording.facts["comments"] == "tired today"
    user.choose_file(tmp_path / "r.pdf")
    assert user.sees("report is saved")
    assert all(words in pdf_text(tmp_path / "r.pdf")[0] for words in ("tired today", "residue in the valleculae"))


@pytest.mark.slow
def test_keys_stay_alive_through_banners_lists_tabs_and_saving_as_a_session(user, run, simulated_file, tmp_path):
    def j_and_k_work():
        desk = user.window.page.desk
        user.press("Home", "J", "J", "K")
        return desk.place == 0 and desk.cursor_s == desk.selected_s[0]

    run("export", simulated_file, tmp_path / "old.csv")
    user.press("Ctrl+O")
    user.choose_file(tmp_path / "old.csv")
    user.click("Open")
    page = user.in_review()
    user.press("J", "3")
    assert user.sees("Only a session can hold labels")
    user.click("Dismiss")
    assert j_and_k_work()
    user.pick(page.signals.channel, "every stage")
    assert j_and_k_work()
    open_tab(user, "Details")
    assert j_and_k_work()
    user.press("L")
    assert j_and_k_work()
    user.menu("Save as a session")
    user.choose_file(tmp_path / "new.swallow")
    user.wait(lambda: user.window.page is not page)
    user.in_review()
    assert j_and_k_work()
    user.press("3")
    user.type("R1")
    user.press("Return")
    assert stored_ratings(tmp_path / "new.swallow") == [{"R1": 3}]


def test_labels_from_a_table_are_added_in_review_and_undone_in_one_step(user, tmp_path):
    path = sips().save(tmp_path / "a.swallow", participant="P1")
    (tmp_path / "scores.csv").write_text("onset_s,offset_s,pas,rater\n12.1,13.1,6,AB\n40,41,2,AB\n")
    page = user.review(path)
    user.menu("Add labels")
    give_name(user, "AB")
    user.click("")  # the button beside the label table
    user.choose_file(tmp_path / "scores.csv")
    user.click("Add the labels")
    user.wait(lambda: len(page.desk.swallows) == 5 and user.front is user.window)
    assert [cells[4] for cells in rows_in(page.tabs.swallows.table)] == ["AB: 6", "", "AB: 2", "", ""]
    user.press("Ctrl+Z")
    assert (stored_ratings(path), len(page.desk.swallows)) == ([], 4)


def test_the_swallows_set_the_traces_scale_as_soon_as_they_are_known_and_gain_changes_it(user, session_file):
    page = user.review(session_file)
    user.wait(lambda: page.signals.close_up)
    curve = page.signals.lanes._curves[1]

    def height():
        onset_s, offset_s = page.desk.selected_s
        inside = curve.yData[(onset_s < curve.xData) & (curve.xData < offset_s)]
        return inside.max() - inside.min()

    user.press("J")
    before = height()
    user.press("Shift+G")
    assert (page.signals.gain.currentText(), height()) == ("Gain 0.5", pytest.approx(before / 2))
    page.signals.set_spans([Span(0.5, 0.7, "swallow", "far smaller than the others")])
    assert height() > before


def test_warnings_are_worded_for_the_window(user, session_file):
    with Session(session_file) as session:
        session.add([Fact(name="reading", value={"warnings": ["It is taken as g. --units sets it."]})])
    page = user.review(session_file)
    QTest.mouseClick(page.top.warnings, Qt.MouseButton.LeftButton)
    assert user.sees("The Units field sets it.")


def test_every_state_fits_the_smallest_window_and_each_control_has_a_name_and_a_tab_stop(user, tmp_path):
    write_video(tmp_path / "a.mkv", 10)
    with Session(sips().plus(event("possible_swallow", 15)).save(tmp_path / f"{'long ' * 20}.swallow")) as session:
        page = user.review(session.path)
    sign_in(user, "A rater with a very long name indeed", blind=False)
    attach(user, tmp_path / "a.mkv")
    user.click("Picture")
    user.press("Ctrl+L", "F2")
    assert user.sees("Nothing can be rated")
    kinds = (QAbstractButton, QAbstractItemView, QAbstractSlider, QComboBox, QLineEdit)
    for _ in range(page.tabs.pages.count()):
        user.press("Ctrl+Tab")
        user.qtbot.wait(1)
        least = page.minimumSizeHint()
        assert least.width() <= SMALLEST_WINDOW[0]
        assert least.height() + user.window.menuBar().height() <= SMALLEST_WINDOW[1]
        visible = [widget for widget in page.findChildren(QWidget) if widget.isVisible() and widget.isEnabled()]
        controls = {w for w in visible if isinstance(w, kinds) and not isinstance(w, QHeaderView | QScrollBar)}
        assert not [w for w in controls if not (w.accessibleName() or (isinstance(w, QAbstractButton) and w.text()))]
        for _ in range(2 * len(controls)):
            user.press("Tab")
            controls.discard(QApplication.focusWidget())
        assert not controls
