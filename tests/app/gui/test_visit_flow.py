"""A visit from Home to the printer, worked with real clicks and keys."""

import pytest
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QWindow
from PySide6.QtPrintSupport import QPrintDialog, QPrinterInfo
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLineEdit, QPushButton

from app.exam import pause
from app.exam.protocol import load_protocol
from app.gui import keys
from app.gui.settings import load_settings
from app.session.annotations import OtherEvent
from app.session.reader import Session
from hardware.sources import clock
from tests.support.exams import mark, sips

pytestmark = pytest.mark.slow


class Clicks(QObject):
    """Counts the presses of a mouse button."""

    def __init__(self):
        super().__init__()
        self.count = 0
        QApplication.instance().installEventFilter(self)

    def eventFilter(self, watched, event):
        if event.type() == QEvent.Type.MouseButtonPress and event.spontaneous() and not isinstance(watched, QWindow):
            self.count += 1
        return False


@pytest.fixture
def time_passes(monkeypatch):
    """Gives a function that lets seconds pass at once, for a recording with no sensor."""
    sources = []
    start = clock.Clock.start
    monkeypatch.setattr(clock.Clock, "start", lambda self: (start(self), sources.append(self)))
    monkeypatch.setattr(clock, "_TICK_S", 0.004)

    def skip(seconds):
        sources[-1]._zero_s -= seconds

    return skip


@pytest.fixture
def printed(monkeypatch):
    """The number of pages of each printing, on a computer that has a printer."""
    pages = []
    monkeypatch.setattr(QPrinterInfo, "availablePrinterNames", lambda: ["Ward"])
    monkeypatch.setattr("app.gui.saving._print_pages", lambda printer, pictures: pages.append(len(pictures)) or True)
    return pages


@pytest.fixture
def nurse(newcomer, time_passes):
    """Someone who has used it before, with no sensor."""
    newcomer.click("Test someone now")
    newcomer.type("E1", newcomer.window.home.form.examiner)
    newcomer.window.home.form.participant.setFocus()

    def let_pass(seconds):
        live = newcomer.window.live.screening
        until = live.present + 1000 * seconds
        time_passes(seconds)
        newcomer.wait(lambda: live.acquired >= until or live.has_ended)

    newcomer.let_pass = let_pass
    return newcomer


def count_saliva(user, page, swallows):
    user.wait(lambda: page.guide.bedside.stage == "ready" and not page.guide.is_holding_next)
    user.click("Next")
    for _ in range(swallows):
        user.let_pass(3)
        user.press(keys.FELT.shown)
    user.let_pass(31 - 3 * swallows)
    user.wait(lambda: page.guide.bedside.stage in ("listening", "done"))
    user.let_pass(3)
    return user.at_result()


def after_a_count(user, swallows=4):
    user.pick(user.window.home.form.protocol, "Saliva swallow count")
    page = user.start("Bedside screening")
    user.pass_readiness()
    return page, count_saliva(user, page, swallows)


def test_six_clicks_and_the_code_print_a_saliva_count(nurse, printed, monkeypatch, tmp_path):
    def click_print(dialog):
        dialog.show()
        dialog.findChild(QLineEdit, "filename").setText(str(tmp_path / "paper.pdf"))  # the only printer here
        (control,) = [each for each in dialog.findChildren(QPushButton) if each.text() == "&Print"]
        QTest.mouseClick(control, Qt.MouseButton.LeftButton)
        dialog.hide()
        return True

    monkeypatch.setattr(QPrintDialog, "exec", click_print)
    clicks = Clicks()
    page, screen = after_a_count(nurse)
    assert (screen.outcome.shape.text(), screen.outcome.word.text()) == ("●", "COUNT ABOVE THE CUT-OFF")
    assert "2 or fewer refers" in nurse.text()
    assert nurse.window.is_recording
    nurse.click("Sign and print")
    nurse.wait(lambda: printed)
    assert (clicks.count, printed, page.review.exam.confirmed_by) == (6, [1], "E1")
    with Session(page.path) as session:
        assert {edit.stamp.author for edit in session.history()} == {"E1"}
    assert {answer.by for answer in page.review.exam.evidence.answers.values()} == {"E1"}
    settings = load_settings()[0]
    assert (settings.examiner, settings.protocol, settings.source) == ("E1", "saliva-count", "none")


def test_two_clicks_start_a_further_test_in_the_same_file_and_esc_stops_the_visit(nurse):
    page, screen = after_a_count(nurse)
    clicks = Clicks()
    nurse.next_test("sip screen")
    assert nurse.sees("1 of 4")
    assert (clicks.count, nurse.window.live) == (2, page)
    nurse.press(keys.COUGH.shown, "Esc")
    nurse.click("Stop now")
    assert nurse.sees("Saved as")
    assert [test.result.outcome for test in page.review.exam.tests] == ["no_sign", "refer"]
    assert (screen.outcome.shape.text(), screen.outcome.word.text()) == ("▲", "REFER")
    assert "Test 1. Saliva swallow count (30 s): Count above the cut-off" in nurse.text()


def test_typing_marks_nothing_and_all_that_is_typed_or_marked_in_the_pause_is_kept(nurse):
    page, screen = after_a_count(nurse)
    nurse.type("a late note")
    nurse.press("Esc")
    nurse.click("Details")
    nurse.type("water with a teaspoon", screen.plan)
    nurse.press("Return")
    assert (page.review.exam.evidence.signs, screen.outcome.word.text()) == ((), "COUNT ABOVE THE CUT-OFF")
    nurse.let_pass(20)
    before = page.screening.present
    nurse.click("Drooling")
    (sign,) = page.review.exam.evidence.signs
    assert before <= sign.onset <= page.screening.present
    assert (screen.outcome.shape.text(), screen.outcome.word.text()) == ("◆", "INCONCLUSIVE")
    nurse.type("<b>weak voice", screen.referral)
    nurse.click("Copy summary")
    assert "<b>weak voice" in screen.outcome.reasons.text()
    assert "water with a teaspoon" in QApplication.clipboard().text()
    nurse.type("nil by mouth", screen.plan)
    path = page.path
    nurse.window.close()
    nurse.wait(lambda: not nurse.window.isVisible())
    with Session(path) as session:
        assert (session.facts["plan"], session.facts["comments"]) == ("nil by mouth", "a late note")
        assert not session.interrupted


def test_a_result_that_changes_as_the_recording_ends_is_shown_and_not_signed(nurse, monkeypatch):
    wanted = []
    monkeypatch.setattr("app.gui.live.visit_page.print_report", lambda *given: wanted.append(given))
    page, screen = after_a_count(nurse)
    now = page.screening.present
    page.screening.recorder.add(OtherEvent(kind="cough", onset=now - 100, offset=now))  # saved, and not yet shown
    nurse.click("Sign and print")
    assert nurse.sees("The result changed")
    assert (screen.outcome.word.text(), page.review.exam.result.confirmed, wanted) == ("INCONCLUSIVE", False, [])
    nurse.click("Sign and print")
    assert (screen.outcome.word.text(), page.review.exam.result.confirmed, len(wanted)) == ("INCONCLUSIVE", True, 1)


def test_a_large_drink_after_a_referral_starts_only_with_a_reason(nurse):
    page, _ = after_a_count(nurse, 2)
    nurse.next_test("Timed water")
    assert nurse.sees("not for someone who has been referred")
    nurse.press("Return", keys.WET_VOICE.shown, "Esc")
    assert (page.shows_result, page.guide.bedside.test.number) == (True, 1)
    nurse.next_test("Timed water")
    assert nurse.sees("type your reason")
    nurse.type("Asked for by the ward")
    nurse.click("Give it anyway")
    assert nurse.sees("tracheostomy")
    assert [(made.kind, made.text) for made in page.guide.marks.made[-1:]] == [("override", "Asked for by the ward")]


def test_a_long_pause_hushes_the_sensor_and_ends_and_a_further_test_is_then_a_new_visit(nurse, monkeypatch):
    beeps = []
    monkeypatch.setattr(QApplication, "beep", lambda: beeps.append(1))
    page, _ = after_a_count(nurse)
    page.screening._set_fault("signal", "test", "A-P is silent.")
    now = page.screening.present
    page.screening._publish(OtherEvent(kind="cough", onset=now - 100, offset=now))
    assert nurse.sees("cough (detected)")
    assert (beeps, "silent" in nurse.text()) == ([], False)
    monkeypatch.setattr(pause, "LONGEST_PAUSE_S", 5)
    nurse.let_pass(5)
    assert nurse.sees("Saved as")
    first = page.path
    nurse.next_test("sip screen", "New visit")
    nurse.wait(lambda: nurse.window.live is not page)
    assert (nurse.window.live.status.title.text(), nurse.window.live.path == first) == ("P07", False)


@pytest.mark.parametrize("folder", [".", "Archived sessions"])
def test_home_needs_the_examiner_and_holds_back_a_large_drink_after_an_earlier_referral(newcomer, tmp_path, folder):
    user, form = newcomer, newcomer.window.home.form
    user.window.settings.folder = tmp_path
    (tmp_path / folder).mkdir(exist_ok=True)
    sips().plus(mark("cough", 15)).save(tmp_path / folder / "a.swallow", participant="p07")
    user.click("Test someone now")
    user.pick(form.protocol, "Timed water")
    user.type("P07", form.participant)
    user.click("Bedside screening")
    assert user.sees("as the examiner")
    user.type("E2")
    user.click("Bedside screening")
    assert user.sees("not for someone who has been referred")
    assert user.window.live is None
    user.type("Cleared by X-ray")
    user.click("Give it anyway")
    user.wait(lambda: user.window.live)
    assert [made.text for made in user.window.live.guide.marks.made] == ["Cleared by X-ray"]
    assert user.window.live.guide.protocol == load_protocol("timed-water")


def test_a_click_that_comes_just_after_the_result_marks_the_sign_that_it_was_aimed_at(nurse, monkeypatch):
    monkeypatch.setattr("app.gui.live.click_catcher._REACTION_MS", 60_000)
    page, _ = after_a_count(nurse)
    wet_voice = page.guide.signs[2]
    for point in (wet_voice.mapTo(page, wet_voice.rect().center()), page.rect().center()):
        QTest.mouseClick(page.childAt(point), Qt.MouseButton.LeftButton, pos=point)
    assert [sign.kind for sign in page.review.exam.evidence.signs] == ["wet_voice"]
    assert nurse.sees("The screen changed as you clicked")
