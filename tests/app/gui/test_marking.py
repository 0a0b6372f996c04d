"""Marking, typing and answering during a recording, with real clicks and keys."""

import random

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from app.exam.exam import Record, examine
from app.exam.protocol import Protocol, load_protocol
from app.gui.live.bedside_guide import BedsideGuide
from app.model_files import load_model
from app.session.annotations import OtherEvent
from app.session.reader import Session
from hardware.source import Setup
from hardware.sources import connect

pytestmark = pytest.mark.slow

SIPS = Protocol(name="Sips", steps=[{"prompt": "Sip", "iddsi": 0, "volume_ml": 5, "times": 25}], rule={})
SIGN_KEYS = {"F2": "cough", "PgUp": "cough", "F3": "throat_clear", "F4": "wet_voice"}
TEXTS = ("c", "cw", "x", "n", "b y", " ", "holds cup", "water spilt from the cup", "No cough", "Took 2 tries")


@pytest.fixture
def start(newcomer, monkeypatch, tmp_path):
    """Starts a recording with no sensor, in which no press counts as a double one."""
    monkeypatch.setattr("app.gui.live.guide.DOUBLE_PRESS_S", 0)
    monkeypatch.setattr("app.exam.live_marks._BOUNCE_S", 0)

    def start(protocol, *, is_ready=True):
        protocol = load_protocol(protocol) if isinstance(protocol, str) else protocol
        facts = {"participant": "P07", "protocol": protocol and protocol.model_dump()}
        mode = "bedside" if protocol else "vfss"
        source = connect("none" if protocol else "sim", Setup())
        newcomer.window.start_live(mode, source, load_model(), protocol, path=tmp_path / "a.swallow", facts=facts)
        newcomer.wait(lambda: newcomer.window.live and newcomer.front is newcomer.window)
        if protocol and is_ready:
            newcomer.pass_readiness()
        return newcomer.window.live.guide

    return start


def titles(guide):
    return [mark.title for mark in guide.marks.made if mark.kind != "bolus"]


class RandomExaminer:
    """Acts at random, and keeps its own account of what it meant to mark."""

    def __init__(self, user, guide, seed):
        self.user, self.guide, self.random = user, guide, random.Random(seed)
        self.is_bedside = isinstance(guide, BedsideGuide)
        self.signs, self.typed, self.boluses, self.voids = [], "", int(self.is_bedside), 0
        self.is_in_step, self.is_typing = self.is_bedside, False

    def act(self):
        ways = [self.type] * 3 + [self.press_sign, self.click_sign, self.other_sign, self.enter, self.move_on]
        self.random.choice([*ways, self.void, self.mark_by_mistake, self.almost_stop])()

    def type(self):
        text = self.random.choice(TEXTS)
        self.user.type(text)
        self.typed += text
        self.is_typing |= bool(text.strip())

    def click(self, title):
        self.user.click(title)
        self.is_typing = False

    def press_sign(self):
        key = self.random.choice(list(SIGN_KEYS))
        self.user.press(key)
        self.saw(SIGN_KEYS[key])

    def click_sign(self, kinds=("cough", "throat_clear", "wet_voice")):
        kind = self.random.choice(kinds)
        self.click(kind.replace("_", " ").capitalize())
        self.saw(kind)

    def saw(self, kind):
        assert self.guide.receipt.text().endswith(kind.replace("_", " "))
        self.signs.append(kind)
        at = self.guide.marks.made[-1].at
        self.user.wait(lambda: self.user.window.live.screening.present > at)  # as no hand makes two in one sample

    def other_sign(self):
        self.user.press("F6")
        self.click_sign(("breathlessness", "drooling", "oral_residue"))

    def enter(self):
        self.user.press("Return")
        if self.is_bedside and not self.is_typing:
            self.began()
        self.is_typing = False

    def move_on(self):
        if self.random.random() < 0.5:
            self.user.press("PgDown")
        else:
            self.click("Next" if self.is_bedside else "Bolus")
        self.began()

    def began(self):
        self.boluses += 1
        self.is_in_step = self.is_bedside

    def void(self):
        self.user.press("F8")
        self.voids += self.is_in_step
        self.is_in_step = False

    def mark_by_mistake(self):
        self.click_sign()
        self.user.press("Ctrl+Z")
        self.signs.pop()

    def almost_stop(self):
        self.user.press("Esc")
        self.press_sign()
        self.user.type("twice")
        self.typed += "twice"
        self.is_typing = True
        self.user.press("Esc")


@pytest.mark.parametrize(("protocol", "seed"), [(SIPS, 1), (None, 2)])
def test_whatever_the_keys_and_clicks_what_was_marked_is_what_is_stored(newcomer, start, protocol, seed):
    examiner = RandomExaminer(newcomer, start(protocol), seed)
    page = newcomer.window.live
    for _ in range(50):
        examiner.act()
    newcomer.press("Esc")
    newcomer.click("Stop now")
    newcomer.wait(lambda: page.is_over)
    with Session(page.path) as session:
        exam = examine(Record.of(session), page.screening.findings)
    notes = "".join(mark.text for mark in exam.record.marks if mark.kind == "note")
    assert [sign.kind for sign in exam.evidence.signs if sign.is_marked and sign.stands] == examiner.signs
    assert notes.replace(" ", "") == examiner.typed.replace(" ", "")
    voids = sum(not checked.bolus.counts for checked in exam.boluses)
    assert (len(exam.boluses), voids) == (examiner.boluses, examiner.voids)


def test_a_note_that_names_a_sign_or_is_only_its_letter_offers_to_mark_it(newcomer, start):
    guide = start(SIPS)
    newcomer.type("holds cup")
    newcomer.click("Next")
    newcomer.type("cw")
    newcomer.press("Return")
    assert [ask.topic for ask in guide.exam().open_asks if ask.quotes] == ["sign_in_text"]
    newcomer.click("Mark wet voice")
    newcomer.click("Mark cough")
    assert titles(guide) == ["note: holds cup", "note: cw", "wet voice", "cough"]
    assert (len({mark.at for mark in guide.marks.made[-3:]}), guide.offers.isVisible()) == (1, False)
    newcomer.type("a mistake")
    newcomer.press("Ctrl+Z")
    assert newcomer.sees("The note stays in the record")
    assert [sign.stands for sign in guide.exam().evidence.signs] == [True, True]


def test_a_bolus_is_voided_at_once_its_reason_marks_nothing_and_undo_restores_it(newcomer, start):
    guide = start(SIPS)

    def reason():
        return guide.exam().boluses[0].bolus.void_reason

    newcomer.press("F8")
    assert reason() == "no reason given"
    newcomer.click("Interrupted")
    assert reason() == "interrupted"
    newcomer.press("Ctrl+Z")
    assert reason() == ""
    newcomer.click("Void")
    newcomer.type("water spilt from the cup")
    newcomer.press("Return")
    assert (reason(), guide.exam().evidence.signs, guide.bedside.stage) == ("water spilt from the cup", (), "ready")


def test_no_key_that_moves_on_answers_a_question(newcomer, start):
    guide = start("water-challenge", is_ready=False)
    newcomer.press("Return", "PgDown", "Space", "Ctrl+K", "Tab", "Tab")
    guide.questions.findChildren(type(guide.next))[-1].setFocus()
    newcomer.press("Return")
    newcomer.type("yes")
    assert (guide.marks.answers, guide.note.text().strip()) == ({}, "yes")
    newcomer.click("Yes to all three")
    assert newcomer.sees("thickened drinks")
    newcomer.press("Alt+Y", "Alt+N")
    assert ([each.value for each in guide.marks.answers.values()], guide.bedside.stage) == (
        [True] * 3 + [False],
        "ready",
    )


def test_a_no_beside_one_question_gives_nothing(newcomer, start):
    guide = start("sip-screen", is_ready=False)
    newcomer.click("No")
    assert (guide.bedside.stage, guide.exam().boluses, guide.exam().result.codes[0]) == ("done", (), "not_alert")


def test_a_stop_rule_ends_the_test_unless_the_cough_was_none(newcomer, start):
    guide = start("sip-screen")
    live = newcomer.window.live.screening
    live.findings.add([OtherEvent(kind="cough", onset=live.present, offset=live.present + 100)])
    assert newcomer.sees("Stop: give no more")
    newcomer.click("That was no cough")
    newcomer.press("Return")
    assert newcomer.sees("2 of 4")
    newcomer.press("F4")
    newcomer.wait(lambda: newcomer.window.live.latest.readout.values[0].text() == "▲ STOP")
    assert (guide.title.text(), guide.dismiss.isVisible()) == ("▲ Stop: give no more", False)
    newcomer.press("PgDown")
    assert (guide.bedside.bolus, len(guide.exam().boluses), guide.exam().result.outcome) == (None, 2, "refer")


def test_a_test_finishes_once_a_pause_takes_no_keys_and_the_next_test_shows_alone(newcomer, start, monkeypatch):
    monkeypatch.setattr("app.exam.bedside.Bedside._listening_ends", lambda self: 0)
    guide = start("sip-screen")
    page = newcomer.window.live
    at_finish = []
    guide.finished.disconnect()
    guide.finished.connect(lambda: at_finish.append(titles(guide)))
    newcomer.press("F7", "F2", "F6")
    newcomer.type("tired")
    monkeypatch.setattr("app.gui.live.note_box._TYPING_PAUSE_S", 60)
    newcomer.press("PgDown")
    guide.tick()
    assert (guide.bedside.stage, at_finish) == ("done", [])  # no screen changes in the middle of a sentence
    monkeypatch.setattr("app.gui.live.note_box._TYPING_PAUSE_S", 0)
    guide.tick()
    guide.setEnabled(False)
    newcomer.press("F2", "PgUp", "PgDown", "F7", "Ctrl+Z", "Return", "C")
    assert at_finish == [titles(guide)]
    assert [title.split(",")[0] for title in at_finish[0][-2:]] == ["note: tired", "note: Other sign was pressed"]
    guide.setEnabled(True)
    guide.begin_test(SIPS.model_copy(update={"stop": SIPS.stop.model_copy(update={"after_referral": True})}), "Asked")
    assert newcomer.sees("1 of 25")
    newcomer.wait(lambda: page.latest.readout.values[0].text() == "0")
    assert (len(page.tiles.tiles), page.tiles.tiles[0].state.text()) == (25, "under way")
    assert [test.protocol.name for test in guide.exam().tests] == ["Thin-liquid sip screen", "Sips"]
    page.tiles.show_exam(guide.exam(), has_ended=False, test=1)
    assert [tile.state.text() for tile in page.tiles.tiles] == ["! cough", *["not done"] * 3]


def test_a_held_enter_presses_next_once(start):
    guide = start(SIPS)
    held = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_Return, Qt.KeyboardModifier.NoModifier, "", True)
    QTest.keyClick(guide.note, Qt.Key.Key_Return)
    QApplication.sendEvent(guide.note, held)
    assert guide.bedside.place == 1
