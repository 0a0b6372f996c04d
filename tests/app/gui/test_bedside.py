"""The bedside tests and their results, worked with real clicks and keys."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel, QPushButton

from app.session.annotations import OtherEvent
from app.session.reader import Session
from hardware.sources.simulator.rig import Simulator
from hardware.sources.simulator.scene import SCENES
from tests.support.media import pdf_text

pytestmark = pytest.mark.slow

CODE = "<b>Zoë&07"


@pytest.fixture
def examiner(user, monkeypatch):
    """With a healthy participant who poses as a real one, so that the bundled model has no say."""
    made = Simulator.__init__
    opened = Simulator.open
    monkeypatch.setattr(Simulator, "__init__", lambda self, rig, **given: made(self, rig, scene=SCENES["healthy"]))
    monkeypatch.setattr(Simulator, "open", lambda self: opened(self).model_copy(update={"origin": "device"}))
    return user


def choose_row(panel, what):
    at = next(k for k in range(panel.table.rowCount()) if what in panel.table.text(k)[1])
    panel.table.scrollToItem(cell := panel.table.item(at, 1))
    QTest.mouseClick(panel.table.viewport(), Qt.MouseButton.LeftButton, pos=panel.table.visualItemRect(cell).center())


def in_step(user, page, place):
    steps = page.guide.bedside
    user.wait(lambda: steps.bolus and steps.place == place and f"{place + 1} of" in page.guide.title.text())


def into_first_sip(user):
    page = user.start("Bedside screening")
    user.skip_check()
    in_step(user, page, 0)
    user.wait(lambda: not page.guide.is_holding_next)
    return page


def kinds_marked(page):
    return [mark.kind for mark in page.guide.marks.made]


def figures(page):
    readout = page.latest.readout
    pairs = zip(readout.values, readout.captions, strict=True)
    return {caption.text(): value.text() for value, caption in pairs if value.isVisible()}


def test_a_sip_screen_from_launch_to_a_confirmed_report(examiner, tmp_path, monkeypatch):
    monkeypatch.setattr("app.gui.saving.QPrinterInfo.availablePrinterNames", list)
    user = examiner
    user.click("Bedside screening")
    assert user.sees("code first")
    user.type("E<1>", user.window.home.form.examiner)
    page = user.start("Bedside screening", CODE)
    assert user.sees("A-P: good, noise")
    user.skip_check()
    assert user.sees("1 of 4: thin (IDDSI 0), 5 mL, neutral")
    user.press("F8")
    user.click("Spilt")
    assert user.sees("Ready: 1 of 4")
    user.next()
    for place in range(4):
        in_step(user, page, place)
        user.wait(lambda: page.guide.exam().boluses[-1].swallows and not page.screening.swallow_under_way)
        assert not page.latest.verdict.isVisible()  # it has no say, so what was measured leads
        assert page.latest.readout.isVisible()
        if place == 3:
            user.press("F4")
            assert user.sees("This test refers. Bolus 4: wet voice (marked)")
        user.next()
    panel = user.at_result()
    assert (panel.outcome.word.text(), page.status.title.text(), user.sees("Provisional")) == ("REFER", CODE, True)
    assert [tile.state.text() for tile in panel.tiles.tiles if tile.isVisible()] == [
        "voided: spilt",
        *["no sign"] * 3,
        "! wet voice",
    ]
    assert {label.textFormat() for label in page.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    user.click("Details")
    choose_row(panel, "wet voice")
    user.click("Dismiss")
    assert user.sees("First given: Refer. Changed since by: E<1>.")
    user.click("Sign and print")
    assert user.sees("This computer has no printer")
    user.click("Cancel")
    assert (panel.outcome.word.text(), user.sees("confirmed by E<1>")) == ("NO SIGN FOUND", True)
    user.type("pressed W by mistake; happy, very", panel.comments)
    user.press("Ctrl+P")
    user.choose_file(tmp_path / "report.pdf")
    assert user.sees("report is saved")
    text = " ".join(" ".join(pdf_text(tmp_path / "report.pdf")).split())
    for expected in (CODE, "confirmed by E<1>", "First given: Refer", "voided: spilt", "happy, very"):
        assert expected in text


def test_a_double_press_of_next_skips_no_sip(user):
    page = into_first_sip(user)
    QTest.mouseClick(page.guide.next, Qt.MouseButton.LeftButton)
    QTest.mouseDClick(page.guide.next, Qt.MouseButton.LeftButton)
    user.press("Return", "PgDown")
    assert page.guide.bedside.place == 1
    assert user.sees("too soon")
    user.next()
    assert page.guide.bedside.place == 2


def test_a_second_enter_after_a_note_ends_no_sip_and_a_bouncing_pedal_counts_once(user):
    page = into_first_sip(user)
    user.type("Took 2 tries")
    user.press("Return", "Return", "PgUp", "PgUp")
    assert kinds_marked(page) == ["bolus", "note", "cough"]


def test_a_sign_on_the_result_screen_goes_with_the_last_step_and_a_double_click_dismisses_it_once(user):
    page = into_first_sip(user)
    user.next()
    user.press("Esc")
    user.click("Stop now")
    assert user.sees("Saved as")
    user.press("F4")
    assert user.sees("Bolus 2: wet voice (marked)")
    user.click("Details")
    user.click("Dismiss")
    (restore,) = [each for each in page.findChildren(QPushButton) if each.text() == "Restore"]
    QTest.mouseDClick(restore, Qt.MouseButton.LeftButton)  # the second half, on what has taken its place
    QTest.mouseRelease(restore, Qt.MouseButton.LeftButton)
    assert [sign.stands for sign in page.review.exam.evidence.signs if sign.is_marked] == [False]


def test_signs_are_marked_by_key_pedal_and_button_and_taken_back_by_name(user):
    page = into_first_sip(user)
    before = page.screening.present
    user.press("F3")
    after = page.screening.present
    user.press("PgUp")
    user.click("Wet voice")
    assert kinds_marked(page) == ["bolus", "throat_clear", "cough", "wet_voice"]
    assert before <= page.guide.marks.made[1].at <= after
    user.click("Undo wet voice")
    user.press("Ctrl+Z", "Esc")
    user.click("Stop now")
    assert user.sees("Saved as")
    marked = [(sign.kind, sign.stands) for sign in page.review.exam.evidence.signs if sign.is_marked]
    assert marked == [("throat_clear", True), ("cough", False), ("wet_voice", False)]


def test_a_sign_pressed_just_after_next_and_before_stop_is_kept_in_its_own_sip(user):
    page = into_first_sip(user)
    user.press("Return", "F2", "F4")
    page.stop()
    assert user.sees("Saved as")
    signs = [[sign.kind for sign in checked.signs if sign.is_marked] for checked in page.review.exam.boluses]
    assert signs == [[], ["cough", "wet_voice"]]


def test_a_felt_swallow_that_was_not_detected_is_settled_on_the_result_screen(user, driver):
    driver.codes = lambda start, count, channels: np.random.default_rng(start).integers(-9, 9, (channels, count), "i2")
    user.press("F5")
    user.choose_input("Dev1")
    page = into_first_sip(user)
    user.click("Swallow felt")
    user.press("Esc")
    user.click("Stop now")
    assert user.sees("Saved as")
    panel = page.result_screen
    assert panel.table.text(panel.table.currentRow())[2] == "to settle (felt, but not detected)"
    user.click("Details")
    user.click("A swallow")
    assert panel.tiles.tiles[0].count.text() == "1 swallow"
    tile = panel.tiles.tiles[0].plot
    (span,) = tile.spans
    middle = ((span.start_s + span.stop_s) / 2 - tile.start_s) / (tile.stop_s - tile.start_s)
    QTest.mouseClick(tile, Qt.MouseButton.LeftButton, pos=QPoint(round(middle * tile.width()), 5))
    user.click("Add a swallow")
    assert user.sees("A swallow is there already")
    user.click("No swallow")
    assert panel.tiles.tiles[0].count.text() == "0 swallows"


def test_stopping_early_asks_first_and_is_inconclusive(user):
    page = user.start("Bedside screening")
    user.press("Esc", "Return")
    assert user.window.is_recording
    assert not page.banners.question.isVisible()
    user.press("Esc")
    user.click("Stop now")
    assert user.sees("Steps 1, 2, 3, 4 of 4 were not done")
    assert page.result_screen.outcome.word.text() == "INCONCLUSIVE"
    user.type("never began")
    path = page.path
    user.window.close()
    with Session(path) as session:
        assert (session.facts["comments"], session.entries[0].result.outcome) == ("never began", "inconclusive")


def test_the_saliva_count_runs_down_ends_by_itself_and_a_false_swallow_can_be_taken_out(examiner):
    examiner.pick(examiner.window.home.form.protocol, "Saliva swallow count")
    page = examiner.start("Bedside screening")
    examiner.skip_check()
    assert examiner.sees("Press Next to start")
    examiner.next()
    examiner.wait(lambda: figures(page).get("swallows") == "2")
    assert "0:00" < figures(page)["left"] < "0:30"
    examiner.press("Esc")
    assert examiner.sees("Stop recording?")
    panel = examiner.at_result()
    assert "Stop recording?" not in examiner.text()  # the question does not outlive the test
    examiner.click("Details")
    while page.review.exam.result.measures["swallows"] > 2:
        choose_row(panel, "swallow")
        examiner.click("No swallow")
    assert panel.outcome.word.text() == "REFER"
    examiner.click("Undo")
    assert panel.outcome.word.text() != "REFER"


def test_timed_water_warns_waits_for_the_cup_and_takes_what_was_left(examiner):
    examiner.pick(examiner.window.home.form.protocol, "Timed water")
    assert examiner.sees("Not for someone who has failed small sips")
    page = examiner.start("Bedside screening")
    examiner.pass_readiness()
    assert examiner.sees("tracheostomy")
    examiner.press("Alt+N")
    examiner.skip_check_of_sensor()
    assert examiner.sees("Press Next as the cup touches the lips. Not for someone")
    assert figures(page) == {"seconds": "0.0", "swallows": "0"}
    examiner.next()
    examiner.wait(lambda: int(figures(page).get("swallows", 0)) >= 4)
    assert float(figures(page)["seconds"]) == pytest.approx(page.guide.bedside.elapsed_s, abs=3)
    examiner.next()
    assert examiner.sees("how much of the 150 mL was left in the cup?")
    examiner.type("151", page.result_screen.question.number)
    examiner.click("Sign and print")
    assert examiner.sees("not an answer yet")
    examiner.type("151", page.result_screen.question.number)
    examiner.press("Return")
    assert examiner.sees("must be a number from 0 to 150")
    examiner.click("Could not finish")
    assert page.result_screen.outcome.word.text() == "REFER"
    examiner.click("Undo")
    examiner.click("None")
    examiner.click("Details")
    choose_row(page.result_screen, "Bolus 1")
    examiner.click("Left in the cup")
    examiner.type("140")
    examiner.press("Return")
    assert examiner.sees("Volume drunk: 10 mL")
    assert page.result_screen.outcome.word.text() == "REFER"


def test_a_possible_cough_is_settled_by_one_key_either_way_on_the_result_screen(examiner):
    page = into_first_sip(examiner)
    now = page.screening.present
    for onset in (now, now + 20_000):
        page.screening.findings.add([OtherEvent(kind="possible_cough", onset=onset, offset=onset + 3000)])
    examiner.wait(lambda: page.screening.present > now + 30_000)
    assert examiner.sees("2 possible coughs")
    assert page.tiles.tiles[0].state.text() == "? possible cough"
    examiner.press("Esc")
    examiner.click("Stop now")
    assert examiner.sees("Saved as")
    panel = page.result_screen
    panel.run(lambda: page.review.use(page.screening.findings))  # the engine did not find them, so none was stored
    assert examiner.sees("Question 1 of 2")
    examiner.press("Del")
    examiner.press("F2")
    assert [(seen.kind, seen.onset, seen.stands) for seen in page.review.exam.observations] == [
        ("possible_cough", now, False),
        ("cough", now + 20_000, True),
    ]
    assert (panel.outcome.word.text(), panel.question.isVisible()) == ("REFER", False)


def test_a_flat_sensor_is_pointed_out_while_the_bolus_can_still_be_repeated(user, driver):
    driver.codes = lambda start, count, channels: np.full((channels, count), 5, np.int16)
    user.press("F5")
    user.choose_input("Dev1")
    user.start("Bedside screening")
    user.skip_check()
    user.next()
    assert user.sees("A-P is flat. Void it to repeat it.")
