"""The examiner in a terminal: keys that mark and lead through a test."""

import sys
import time
from collections.abc import Callable, Sequence
from math import ceil
from pathlib import Path

from app.cli import terminal
from app.cli.keyboard import BACKSPACE, ENTER, PAGE_DOWN, PAGE_UP, ReadKeys, is_at_terminal
from app.exam.bedside import DOUBLE_PRESS_S, Bedside
from app.exam.exam import Exam
from app.exam.felt_swallows import FELT
from app.exam.live_marks import LiveMarks
from app.exam.observations import OTHER_SIGNS
from app.exam.protocol import Protocol
from app.exam.stop_rules import why_not_to_give
from app.reports.prompts import prompt_of
from app.screening.live.screening import LiveScreening
from app.session.annotations import Mark
from app.wording import counted
from dsp_core.errors import UserError
from hardware.source import Source

_MARKS = {"f": FELT, " ": FELT, "c": "cough", PAGE_UP: "cough", "t": "throat_clear", "w": "wet_voice"}
_MARKS |= {str(number): sign for number, sign in enumerate(OTHER_SIGNS, 1)}
_KEYS = "Keys: F or Space a swallow, C cough, T throat clear, W wet voice, N note, U undo, Q stop."
_SIGN_KEYS = "1 breathlessness, 2 drooling, 3 oral residue."
_STEP_KEYS = "Enter is Next, R Repeat, K Skip and X Void."
_CLOCK_EVERY_S = 5
_TYPING_S = 0.7  # a letter so soon after another is part of a word
_TOO_SOON = "That press came too soon after the last, and is ignored."


class Examiner:
    """Call `tick` often. Without a protocol, the keys only mark."""

    def __init__(
        self,
        live: LiveScreening,
        source: Source,
        protocol: Protocol | None,
        further: Sequence[Protocol] = (),
        earlier: Sequence[Exam] = (),
    ) -> None:
        """`further` are the visit's later tests, and `earlier` the person's other visits, newest first."""
        self._earlier = earlier
        self._further = list(further)
        self.marks = LiveMarks(live, live.recorder.add) if live.recorder else LiveMarks(live)
        self.bedside = protocol and Bedside(live, protocol, source, self.marks, guides_check=True)
        self._live = live
        self._read_keys: ReadKeys = list
        self._line: tuple[list[str], Callable[[str], object]] | None = None  # what is being typed, and its purpose
        self._note_at: int | None = None  # while the line is a note
        self._prompt: object = None
        self._clock_s = 0
        self._moved_at = 0.0
        self._letter_at = 0.0
        self._warned_of: Mark | None = None  # the note that Undo would reach past

    @property
    def needs_keys(self) -> bool:
        return self.bedside is not None or self._live.info.is_counted_by_person

    @property
    def is_typing(self) -> bool:
        return self._line is not None

    def take_keys_from(self, read_keys: ReadKeys) -> None:
        self._read_keys = read_keys
        terminal.tell(f"{_KEYS} {_SIGN_KEYS} {_STEP_KEYS if self.bedside else ''}".strip())

    def tick(self) -> None:
        for key in self._read_keys():
            if key in (PAGE_UP, PAGE_DOWN) or not self._line:  # a pedal works while one types
                self._press(key.lower())
            else:
                self._type(key)
        if self._live.has_ended:
            self._end_note()
        elif self.bedside:
            self.bedside.tick()
            self._show_prompt(self.bedside)
            if self.bedside.stage == "done" and not self._line and not self._further:
                self._live.stop()

    def ask_where_to_save(self) -> None:
        terminal.tell("To save elsewhere, type a new .swallow path and press Enter. To give up, type: discard")
        self._line = [], self._save_elsewhere
        self._note_at = None

    def _press(self, key: str) -> None:
        recorder = self._live.recorder
        is_in_word = key.isalpha() and time.monotonic() - self._letter_at < _TYPING_S and is_at_terminal()
        if key.isalpha():
            self._letter_at = time.monotonic()
        if is_in_word and key not in _MARKS:  # "cough" must not undo its own C
            terminal.tell(f"{_TOO_SOON} To type a note, press N first.")
        elif key == "e" and recorder and recorder.failure:
            self.ask_where_to_save()
        elif self._live.has_ended:
            return
        elif key in ("y", "n") and self.bedside and self.bedside.stage == "question":
            self.bedside.answer(self.bedside.questions[:1], key == "y")
            self._letter_at = 0.0  # the next answer is no part of a word
        elif key in _MARKS:
            if self.marks.add_sighting(_MARKS[key]) is None:
                terminal.tell(_TOO_SOON)
        elif key == "n":
            at = self._note_at = self._live.present
            terminal.tell("Type the note, then press Enter. Meanwhile, letters mark nothing.")
            self._line = [], lambda text: text and self.marks.add("note", text, at=at)
        elif key == "u":
            self._undo()
        elif key == "q":
            self._live.stop()
        elif self.bedside:
            self._lead(self.bedside, key)

    def _lead(self, bedside: Bedside, key: str) -> None:
        moves = {ENTER: bedside.advance, PAGE_DOWN: bedside.advance, "r": bedside.repeat, "k": bedside.skip}
        if bedside.stage == "done":
            self._go_on(bedside, key)
        elif key == "x":
            bedside.void("no reason was typed")
        elif key in moves and time.monotonic() - self._moved_at < DOUBLE_PRESS_S:
            terminal.tell(_TOO_SOON)
        elif key in moves:
            self._moved_at = time.monotonic()
            moves[key]()

    def _go_on(self, bedside: Bedside, key: str) -> None:
        """Begin the next test. One that a stop rule holds back takes a typed reason."""

        def override(reason: str) -> None:
            if reason:
                bedside.begin_test(self._further.pop(0), reason)

        if self._further and key in (ENTER, PAGE_DOWN, "g"):
            if not self._hold(bedside):
                bedside.begin_test(self._further.pop(0))
            elif key == "g":
                terminal.tell("Type why it is given all the same, then press Enter.")
                self._line, self._note_at = ([], override), None

    def _hold(self, bedside: Bedside) -> str | None:
        return why_not_to_give(self._further[0], self._earlier, bedside.exam(self._live.present, is_growing=False))

    def _prompt_of(self, bedside: Bedside) -> tuple[str, str]:
        if bedside.stage == "question":
            return "Before you go on", f"{bedside.questions[0].text} Press Y or N."
        if bedside.stage == "done" and self._further:
            hold = self._hold(bedside)
            how = f"{hold} G gives it all the same." if hold else "Press Enter to begin it."
            return f"Next: {self._further[0].name}", f"{how} Q ends the visit, and gives its result."
        return prompt_of(bedside, must_stop=bedside.must_stop(bedside.exam(self._live.present, is_growing=True)))

    def _undo(self) -> None:
        mark = self.marks.last_undoable
        if mark is None or (self.bedside and not self.bedside.can_undo):
            terminal.tell("There is nothing to undo.")
            return
        newest = self.marks.newest_standing
        if newest and newest is not mark and newest is not self._warned_of:
            self._warned_of = newest
            terminal.tell(f"A {newest.kind} stays in the record. Press U again to take back: {mark.title}.")
            return
        (self.bedside or self.marks).undo()
        terminal.tell(f"Taken back: {mark.title}, at {mark.at / self._live.info.rate_hz:.1f} s.")

    def _type(self, key: str) -> None:
        letters, purpose = self._line or ([], str)
        if key == ENTER:
            self._line = None
            self._moved_at = time.monotonic()
            terminal.tell("")
            purpose("".join(letters).strip())
        elif key == BACKSPACE and letters:
            letters.pop()
            print("\b \b", end="", file=sys.stderr, flush=True)
        elif key.isprintable():
            letters.append(key)
            print(key, end="", file=sys.stderr, flush=True)
        if self._line and self._note_at is not None:
            self._live.draft_note("".join(letters), self._note_at)

    def _end_note(self) -> None:
        if self._line and self._line[1] != self._save_elsewhere:
            self._type(ENTER)

    def _save_elsewhere(self, line: str) -> None:
        recorder = self._live.recorder
        try:
            if recorder and line == "discard":
                self._live.stop()
                recorder.abandon()
            elif recorder and line:
                recorder.save_elsewhere(Path(line.strip('"')).expanduser())
        except UserError as error:
            terminal.error(str(error))

    def _show_prompt(self, bedside: Bedside) -> None:
        bolus = bedside.bolus
        title, text = self._prompt_of(bedside)
        if self._prompt != (prompt := (title, text, bolus and bolus.start)):
            if bolus:
                self._moved_at = time.monotonic()  # a press that was meant for the rest must not end the first sip
            self._prompt = prompt
            self._clock_s = 0
            terminal.tell(f"\n{title}. {text}")
        is_timed = bolus and (bolus.seconds or bedside.is_against_clock(bedside.steps[bedside.place]))
        if bolus and is_timed and bedside.elapsed_s >= self._clock_s + _CLOCK_EVERY_S:
            self._clock_s += _CLOCK_EVERY_S
            count = len(bedside.exam(self._live.present, is_growing=True).boluses[-1].swallows)
            clock = f"{ceil(bolus.seconds - self._clock_s)} s left" if bolus.seconds else f"{self._clock_s} s"
            terminal.tell(f"  {clock}, {counted(count, 'swallow')}")
