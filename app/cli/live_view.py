"""Follow a live screening in the terminal, as text or as one JSON object a line."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from app.cli import terminal
from app.cli.asking import ask_questions, ask_to_confirm
from app.cli.examiner import Examiner
from app.cli.keyboard import is_at_terminal, key_presses
from app.exam.felt_swallows import FELT
from app.exam.rehearsed_screening import RehearsedScreening
from app.exam.review import first_review
from app.reports.as_json import result_json
from app.reports.phrases import result_lines, span_text, verdict_text
from app.screening.live.screening import Alarm, LiveScreening
from app.screening.pipeline.findings import gap_json
from app.screening.quality.monitor import ADVICE
from app.screening.quality.survey import BlindSpot
from app.session.annotations import Mark, OtherEvent, Swallow
from app.wording import counted
from dsp_core.errors import UserError
from hardware.alarms import cause_of
from hardware.roles import ROLE_NAMES
from hardware.stream import Gap

_SOURCES = {"simulator": "a simulated participant", "person": "what you mark"}
_PATIENCE_S = 5  # for a disk that fails at the end, when nobody is there to name another
_RESCUE_PATIENCE_S = 120  # while the recorder still has spare folders to try


def follow(
    live: LiveScreening,
    *,
    as_json: bool,
    examiner: Examiner | None = None,
    rehearsal: RehearsedScreening | None = None,
    ends_with_protocol: bool = False,
) -> None:
    """Show a live screening in the terminal until it ends or Ctrl-C is pressed.

    Raises UserError if the recording is not whole where it was meant to be.
    """
    view = _View(live, as_json, examiner, rehearsal)
    wanted = live.recorder and live.recorder.path
    with _stopping_on_signals(live), ExitStack() as stack:
        try:
            view.begin()
            if examiner and (read_keys := stack.enter_context(key_presses(from_pipe=examiner.needs_keys))):
                examiner.take_keys_from(read_keys)
            while not live.is_done and not view.has_given_up():
                view.update()
                if rehearsal and not live.has_ended:
                    rehearsal.tick()
                    if ends_with_protocol and rehearsal.is_done:
                        live.stop()
                time.sleep(0.03)
            view.update()
        finally:
            live.stop()
            while not live.is_done and not view.has_given_up():
                time.sleep(0.03)
    view.end()
    if live.recorder and live.recorder.failure:
        cause = cause_of(live.recorder.failure)
        live.recorder.abandon()
        raise UserError(f"Only the first {live.recorder.saved / live.info.rate_hz:.1f} s could be saved. {cause}")
    if live.recorder and live.recorder.path != wanted:
        raise UserError(f"{wanted} could not be written to the end. The recording went on in {live.recorder.path}.")
    if live.recorder and live.recorder.saved < live.acquired:
        raise UserError(f"Only the first {live.recorder.saved / live.info.rate_hz:.1f} s could be saved.")
    if "source" in live.alarms:
        raise UserError(f"The recording ended without a signal. {cause_of(live.alarms['source'])}")


def give_result(live: LiveScreening, *, as_json: bool) -> None:
    """Store and print the saved session's result. A person at the terminal can complete and confirm it."""
    if live.recorder is None:
        return
    review = first_review(live.recorder.path, live.findings.model)
    with review.recording:
        if is_at_terminal():
            ask_questions(review)
        if as_json:
            terminal.print_json({"event": "result", "result": result_json(review.exam)})
        else:
            print("", *result_lines(review.exam, whole=False), sep="\n", flush=True)
        if is_at_terminal() and not as_json:
            ask_to_confirm(review)
    path = live.recorder.path
    terminal.tell(f'For the details: swallowscope info "{path}"')
    terminal.tell(f'For its report: swallowscope report "{path}" "{path.with_suffix(".pdf")}"')


@contextmanager
def _stopping_on_signals(live: LiveScreening) -> Iterator[None]:
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    before = {number: signal.signal(number, lambda *_: live.stop()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _silenced(stream: TextIO) -> TextIO:
    with suppress(OSError):  # or Python would try to flush it again at exit
        stream.close()
    return Path(os.devnull).open("w", encoding="utf-8")


class _View:
    def __init__(
        self, live: LiveScreening, as_json: bool, examiner: Examiner | None, rehearsal: RehearsedScreening | None
    ) -> None:
        self._examiner = examiner
        self._live = live
        self._as_json = as_json
        self._rehearsal = rehearsal
        self._rate_hz = live.info.rate_hz
        self._second = 0
        self._problems: dict[str, str | None] = {}
        self._has_offered_disk = False
        self._stuck_since: float | None = None

    def begin(self) -> None:
        live = self._live
        model = live.findings.model
        has_verdicts = not live.info.is_counted_by_person and live.info.sensor_kind in model.sensors
        self._print(
            "start",
            {"rate_hz": self._rate_hz, "model": live.findings.model_json()},
            f"{model.evidence(live.info.sensors)}\n{model.notice}" if has_verdicts else None,
        )
        source = _SOURCES.get(live.info.origin) or live.info.details.get("product") or "the device"
        saving = f"to {live.recorder.path}" if live.recorder else "without saving"
        waiting = " Waiting for the trigger." if live.awaiting_trigger else ""
        terminal.tell(f"Recording {source} {saving}. Ctrl-C stops.{waiting}")

    def update(self) -> None:
        if self._examiner:
            self._examiner.tick()
        for event in self._live.poll():
            self._show(event)
        for role, quality in self._live.quality.items():
            if quality.problem and quality.problem != self._problems.get(role):
                terminal.warn([f"{ROLE_NAMES[role]}: {quality.problem} ({ADVICE[quality.problem]})."])
            self._problems[role] = quality.problem
        second = int(self._live.present / self._rate_hz - 0.1)
        if second > self._second:
            self._second = second
            self._print("status", self._status(), None)
        self._offer_another_disk()

    def end(self) -> None:
        has_sync_input = any(channel.role == "sync" for channel in self._live.info.channels)
        if has_sync_input and not any(mark.text == "TTL" for mark in self._live.findings.marks):
            terminal.warn(["The sync input gave no mark. It needs a step between under 0.8 V and over 2 V."])
        count = self._count()
        self._print(
            "end",
            self._status() | {"swallows": count},
            f"{counted(count, 'swallow')} in {self._live.acquired / self._rate_hz:.1f} s of recording.",
        )
        if self._rehearsal:
            exam = self._rehearsal.final_exam(self._live.acquired)
            print(*result_lines(exam, whole=False), sep="\n", flush=True)

    def _count(self) -> int:
        if self._examiner and self._live.info.is_counted_by_person:
            return len(self._examiner.marks.exam(self._live.present, None, is_growing=True).swallows)
        return len(self._live.findings.swallows)

    def has_given_up(self) -> bool:
        recorder = self._live.recorder
        if not (self._live.has_ended and recorder and "disk" in self._live.alarms) or self._has_offered_disk:
            return False
        self._stuck_since = self._stuck_since or time.monotonic()
        return time.monotonic() - self._stuck_since > (_RESCUE_PATIENCE_S if recorder.can_rescue else _PATIENCE_S)

    def _status(self) -> dict[str, Any]:
        live = self._live
        status = {"acquired_s": live.acquired / self._rate_hz, "quality": self._problems}
        if live.recorder:
            status |= {
                "saved_s": live.recorder.saved / self._rate_hz,
                "time_left_s": live.recorder.time_left_s,
                "file": str(live.recorder.path),
            }
        return status

    def _show(self, event: Swallow | OtherEvent | Mark | Gap | BlindSpot | Alarm) -> None:
        findings = self._live.findings
        if isinstance(event, Swallow):
            caveat = "  (simulated model)" if findings.model.card.trained_on == "simulated" else ""
            span = span_text(event.onset, event.offset, self._rate_hz)
            text = f"{span}  swallow  {verdict_text(event, findings)}{caveat}"
            self._print("swallow", findings.swallow_json(event) | {"model": findings.model_json()}, text)
        elif isinstance(event, OtherEvent):
            fields = findings.other_json(event)
            text = f"{span_text(event.onset, event.offset, self._rate_hz)}  {event.title}"
            if fields["on_cue"]:
                text += " on cue"
            if fields["after_swallow"]:
                text += " after a swallow"
            self._print("other", fields, text)
        elif isinstance(event, Mark):
            at_s = event.at / self._rate_hz
            is_counted = event.kind == FELT and self._live.info.is_counted_by_person
            title = "swallow, by your count" if is_counted else event.title
            if self._rehearsal and "step" in event.details:
                steps = self._rehearsal.bedside.steps
                title = f"step {event.details['step'] + 1} of {len(steps)}: {steps[event.details['step']].prompt}"
            self._print("mark", {"at_s": at_s, "kind": event.kind, "text": event.text}, f"{at_s:.3f} s  {title}")
        elif isinstance(event, Gap):
            self._print(
                "gap",
                gap_json(event, self._rate_hz),
                f"{span_text(event.start, event.stop, self._rate_hz)}  gap: {event.reason}",
            )
        elif isinstance(event, Alarm):  # a blind spot has shown already, as a channel's quality
            self._print("alarm", {"about": event.about, "message": event.message}, None)
            terminal.tell(f"ALARM: {event.message}" if event.message else f"The {event.about} alarm is over.")

    def _print(self, event: str, fields: dict[str, Any], text: str | None) -> None:
        try:
            if self._as_json:
                terminal.print_json({"event": event} | fields)
            elif text:
                print(text, flush=True)
        except OSError:  # a closed pipe or a full log must not end a recording
            if not self._live.recorder:
                raise
            sys.stdout = _silenced(sys.stdout)
            try:
                terminal.warn(["Nothing more can be printed. The recording goes on; Ctrl-C stops it."])
            except OSError:
                sys.stderr = _silenced(sys.stderr)

    def _offer_another_disk(self) -> None:
        recorder = self._live.recorder
        examiner = self._examiner
        if not (recorder and recorder.failure and examiner and is_at_terminal()) or examiner.is_typing:
            return
        if self._live.has_ended:
            examiner.ask_where_to_save()
        elif not self._has_offered_disk:
            terminal.tell("Press E to save elsewhere.")
        self._has_offered_disk = True
