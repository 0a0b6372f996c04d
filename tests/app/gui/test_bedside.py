"""The bedside tests and their results, worked with real clicks and keys."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel

from app.recordings.sessions.session import Session
from hardware.simulator import SCENES, Simulator
from tests.support.exams import event, sips
from tests.support.media import pdf_text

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


def open_result_tab(page):
    bar = page.sides.tabBar()
    QTest.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(1).center())
    return page.exam_panel


def test_a_sip_screen_from_launch_to_a_confirmed_report(examiner, tmp_path):
    user = examiner
    user.click("Bedside screening")
    assert user.sees("code first")
    page = user.start("Bedside screening", CODE)
    assert user.sees("A-P: good, noise")
    user.click("Next")
    assert user.sees("1 of 4: thin (IDDSI 0), 5 mL, neutral")
    user.press("S", "U", "X")
    QTest.keyClick(QApplication.activePopupWidget(), Qt.Key.Key_Return)
    assert user.sees("Ready for 1 of 4")
    user.press("N")
    for number in range(1, 5):
        assert user.sees(f"{number} of 4")
        user.wait(lambda: "so far: 0" not in user.text())
        if number == 1:
            assert page.verdict.word.font().pixelSize() >= 40
            assert "simulated swallows" in page.verdict.evidence.text()
        if number == 4:
            user.press("W")
            assert user.sees("already Refer. Bolus 4: wet voice (marked)")
        user.press("N")
    assert user.sees("Saved as")
    assert (page.verdict.word.text(), page.verdict.remark.text(), page.status.title.text()) == (
        "REFER",
        "Provisional",
        CODE,
    )
    assert {label.textFormat() for label in page.findChildren(QLabel)} == {Qt.TextFormat.PlainText}
    panel = page.exam_panel
    user.click("Confirm counts and signs")
    assert user.sees("examiner's name")
    user.type("E<1>")
    choose_row(panel, "wet voice")
    user.click("Dismiss")
    assert user.sees("First given: Refer. Changed since by: E<1>.")
    user.click("Confirm counts and signs")
    assert (page.verdict.word.text(), page.verdict.remark.text()) == ("NO SIGN FOUND", "Confirmed")
    user.type("pressed W by mistake; happy, very", panel.comments)
    user.click("Report")
    user.choose_file(tmp_path / "report.pdf")
    assert user.sees("report is saved")
    text = " ".join(" ".join(pdf_text(tmp_path / "report.pdf")).split())
    for expected in (CODE, "confirmed by E<1>", "First given: Refer", "voided: spilt", "(repeat)", "happy, very"):
        assert expected in text


def test_stopping_early_asks_first_and_is_inconclusive(user):
    page = user.start("Bedside screening")
    user.press("Esc")
    user.click("Go on recording")
    assert user.window.is_recording
    user.press("Esc")
    user.click("Stop")
    assert user.sees("Steps 1, 2, 3, 4 of 4 were not done")
    assert (page.verdict.word.text(), page.screening.findings.swallows) == ("INCONCLUSIVE", [])
    user.type("never began", page.exam_panel.comments)
    path = page.path
    user.window.close()
    with Session(path) as session:
        assert (session.facts["comments"], session.entries[0].result.outcome) == ("never began", "inconclusive")


def test_the_saliva_count_ends_by_itself_and_a_false_swallow_can_be_taken_out(examiner):
    examiner.pick(examiner.window.home.recorder.protocol, "Saliva swallow count")
    page = examiner.start("Bedside screening")
    examiner.press("N", "N")
    assert examiner.sees("(2 or fewer refers)")
    assert page.is_over
    while page.review.exam.result.measures["swallows"] > 2:
        choose_row(page.exam_panel, "swallow")
        examiner.click("No swallow")
    assert page.verdict.word.text() == "REFER"
    examiner.click("Undo")
    assert page.verdict.word.text() != "REFER"


def test_timed_water_warns_waits_for_the_cup_and_takes_what_was_left(examiner):
    examiner.pick(examiner.window.home.recorder.protocol, "Timed water")
    assert examiner.sees("Not for someone who has failed small sips")
    page = examiner.start("Bedside screening")
    examiner.press("N")
    assert examiner.sees("Press Next as the cup touches the lips. Not for someone")
    examiner.press("N")
    examiner.wait(lambda: len(page.screening.findings.swallows) >= 4)
    examiner.press("N")
    assert examiner.sees("Volume drunk: 150 mL")
    choose_row(page.exam_panel, "Bolus 1")
    examiner.click("Left in the cup")
    examiner.type("140")
    examiner.press("Return")
    assert examiner.sees("Volume drunk: 10 mL")
    assert page.verdict.word.text() == "REFER"


def test_a_flat_sensor_is_pointed_out_while_the_bolus_can_still_be_repeated(user, driver):
    driver.codes = lambda start, count, channels: np.full((channels, count), 5, np.int16)
    user.press("F5")
    user.wait(lambda: user.window.home.recorder.source.currentData() == "Dev1")
    user.start("Bedside screening")
    user.press("N", "N")
    assert user.sees("A-P is flat. Void it to repeat it.")


def test_in_review_signs_and_doubts_are_settled_beside_the_first_result(user, tmp_path):
    case = sips().plus(event("possible_swallow", 15, reason="tap-like"), event("movement", 36))
    page = user.review(case.save(tmp_path / "a.swallow"))
    panel = open_result_tab(page)
    assert panel.headline.text() == "Inconclusive"
    choose_row(panel, "possible swallow")
    assert page.cursor_s == 15
    user.click("A swallow")
    choose_row(panel, "movement")
    user.click("No swallow")
    assert (panel.headline.text(), page.scoring.table.rowCount()) == ("No sign found", 5)
    assert "No sign found" in page.summary.text()
    assert "without edits: Inconclusive" in page.summary.text()
    user.click("Throat clear")
    assert user.sees("Bolus 2: throat clear (marked) at 36.0 s")
    choose_row(panel, "throat clear")
    for action, headline in (("Dismiss", "No sign found"), ("Restore", "Refer"), ("Undo", "No sign found")):
        user.click(action)
        assert panel.headline.text() == headline
    choose_row(panel, "Bolus 3")
    user.click("Void")
    user.type("wrong cup")
    user.press("Return")
    assert user.sees("Step 3 of 4 was not done")
    assert page.review.exam.evidence.boluses[2].void_reason == "wrong cup"
    user.click("Restore")
    assert panel.headline.text() == "No sign found"


def test_two_raters_and_their_consensus_are_kept_apart(user, tmp_path):
    page = user.review(sips().save(tmp_path / "a.swallow"))
    user.press("J")
    for rater, score in (("R1", "2"), ("R2", "5")):
        user.type(rater, page.scoring.rater)
        user.press("Return")
        assert page.scoring.pas.currentText() == "not scored"
        user.press(score)
    assert (page.scoring.table.text(0)[3], page.summary.text()[:6]) == ("5", "Refer.")
    user.click("Consensus")
    user.press("1")
    assert (page.scoring.table.text(0)[3], [rating.pas for rating in page.recording.labels[0].ratings]) == ("1", [2, 5])
