"""A first launch, each kind of input, the demo's people and the replay's controls, with real clicks and keys."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from app.gui.settings import load_settings
from app.model_files import load_model
from app.screening.analysis import analyze
from app.session.reader import Session
from hardware.source import FoundInput
from tests.support.board import Board, needs_pty
from tests.support.exams import dismissal, mark, own_protocol, sips
from tests.support.media import pdf_text
from tests.support.sound_server import simulated_neck

pytestmark = pytest.mark.slow


def with_short_count(user, home, seconds):
    protocol = own_protocol([{"seconds": seconds}], signs_refer=False, least_swallows=2)
    (home / "protocols").mkdir(parents=True)
    (home / "protocols" / "own.json").write_text(protocol.model_copy(update={"rest_s": 0}).model_dump_json())
    user.press("F5")
    user.click("Test someone now")
    user.pick(user.window.home.form.protocol, "Own")


def test_a_first_launch_offers_three_things_and_mentions_no_driver_and_no_model(newcomer):
    user = newcomer
    user.wait(lambda: not user.window.home.form.inputs.is_searching)
    assert "Welcome" in user.text()
    user.click("Open a file")
    user.press("Esc")
    user.click("Test someone now")
    assert user.window.home.form.inputs.source.currentText() == "No sensor: I count"
    assert not any(word in user.text() for word in ("Welcome", "driver", "sensitivity"))
    user.menu("Look for an NI box")
    assert user.sees("NI-DAQmx")


def test_a_count_with_no_sensor_from_launch_to_its_report_and_review(newcomer, home, tmp_path):
    user = newcomer
    with_short_count(user, home, 4)
    page = user.start("Bedside screening")
    user.pass_readiness()
    assert user.sees("Ready: Own")
    user.next()
    user.click("Swallow")
    user.qtbot.wait(1400)
    user.press("F7")
    user.wait(lambda: page.latest.readout.values[1].text() == "2")
    assert user.sees("a person counted 2 swallows")
    assert page.result_screen.outcome.word.text() == "COUNT ABOVE THE CUT-OFF"
    user.press("Ctrl+P")
    user.choose_file(tmp_path / "a.pdf")
    user.click("Close")
    assert "counted by a person" in pdf_text(tmp_path / "a.pdf")[0]
    user.click("Review")
    review = user.in_review()
    user.press("J", "Space")
    user.wait(lambda: review.desk.cursor_s > review.desk.swallows[0].offset / 1000)
    assert len(review.desk.swallows) == 2
    user.press("Esc")
    assert "Welcome" not in user.text()


def test_a_sound_input_shows_its_level_and_gives_a_count_that_equals_its_analysis(newcomer, sound_server, home):
    user = newcomer
    sound_server.play(simulated_neck(80))
    with_short_count(user, home, 13)
    inputs = user.window.home.form.inputs
    user.choose_input("Sound: neck")
    user.pick(inputs.fields["sensor"], "Piezo")
    user.wait(lambda: "ap" in inputs.meter.bars and inputs.meter.bars["ap"].value() > 10)
    assert load_settings()[0].inputs["sound:neck"]["sensor"] == "piezo"
    page = user.start("Bedside screening")
    assert len(sound_server.control("list", "short", "source-outputs").splitlines()) == 1  # the level's is closed
    user.wait(lambda: page.latest.check.meter.bars)
    user.skip_check()
    user.pass_readiness()
    assert user.sees("Ready: Own")
    user.next()
    user.wait(lambda: page.latest.readout.values[1].text() == "1")
    assert user.sees("not trained on a piezo disc")
    assert user.at_result().outcome.word.text() == "COUNT ABOVE THE CUT-OFF", page.review.exam.result.reasons
    page.stop()
    assert user.sees("Saved as")
    with Session(page.path) as session:
        assert analyze(session, load_model()).swallows == page.screening.findings.swallows
    user.wait(lambda: not sound_server.control("list", "short", "source-outputs"))


@needs_pty
def test_a_board_is_set_up_on_home_and_recorded(newcomer, monkeypatch):
    user = newcomer
    with Board() as board:
        monkeypatch.setattr("hardware.sources.serial.find_inputs", lambda: [FoundInput(board.source, "serial", "Uno")])
        user.press("F5")
        user.click("Test someone now")
        user.choose_input("Board: Uno")
        assert user.sees("name each with the Channels field")
        inputs = user.window.home.form.inputs
        user.type("time_us,ap,si", inputs.fields["channels"])
        user.press("Tab")
        user.wait(lambda: list(inputs.meter.bars) == ["ap", "si"])
        page = user.start("VFSS recording")
        user.wait(lambda: page.screening.acquired)
        assert (page.screening.info.rate_hz, page.screening.alarms.get("source")) == (500, None)


def test_an_input_that_is_gone_is_named_and_not_replaced_by_another(newcomer, sound_server):
    newcomer.window.settings.source = "sound:throat"
    newcomer.press("F5")
    assert newcomer.sees("sound:throat, is not plugged in")
    assert newcomer.window.home.form.inputs.chosen.kind == "none"


def test_the_guided_check_says_that_the_placement_is_good_and_the_session_keeps_it(user):
    page = user.start("Bedside screening")
    user.next()
    for cue in ("sit still", "swallow once", "cough. That is no sign"):
        assert user.sees(cue)
    assert user.sees("The placement is good")
    user.next()
    assert user.sees("1 of 4")
    user.press("Esc")
    user.click("Stop now")
    user.at_result()
    user.click("Details")
    assert user.sees("Sensor check: the placement is good")
    assert page.review.exam.evidence.signs == ()


def test_the_demo_rehearses_a_test_on_the_person_who_is_chosen(newcomer, home):
    user = newcomer
    user.click("Try a demo")
    user.pick(user.front.person, "seldom")
    user.pick(user.front.test, "Saliva swallow")
    user.click("Start")
    user.wait(lambda: user.window.live and user.front is user.window)
    user.skip_check()
    assert user.sees("Ready")
    user.next()
    assert user.sees("Nothing was saved")
    assert all(part in user.text() for part in ("REFER", "2 or fewer refers"))
    assert not list(home.rglob("*.swallow"))


def test_a_replay_pauses_seeks_both_ways_and_shows_the_marks_that_stand(user, tmp_path):
    case = sips().plus(mark("cough", 54), mark("wet_voice", 55))
    user.review(case.plus(dismissal(case.exam().evidence.signs[1])).save(tmp_path / "a.swallow"))
    user.menu("Replay through")
    user.wait(lambda: user.window.live and user.front is user.window)
    first = user.window.live
    user.press("Space")
    assert user.sees("Replay, paused")
    user.qtbot.wait(200)
    paused_at = first.screening.acquired
    user.qtbot.wait(200)
    assert first.screening.acquired == paused_at
    assert first.guide.to_mark.findText("wet voice", Qt.MatchFlag.MatchContains) < 0
    user.pick(first.guide.to_mark, "cough")
    user.wait(lambda: user.window.live is not first and user.window.live.screening.acquired >= 52_000)
    later = user.window.live
    assert ("Replay, paused" in user.text(), "lost" in user.text()) == (True, False)
    user.press("Space")
    assert user.sees("Marked at 0:54, cough")
    QTest.keyClick(later.guide.place, Qt.Key.Key_Home)
    user.wait(lambda: user.window.live is not later)
    assert user.window.live.screening.acquired < 30_000
