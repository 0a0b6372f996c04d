"""The end of a test in a terminal: the result's questions one by one, and then its confirmation."""

import sys
import time
from contextlib import closing

from app.cli import terminal
from app.cli.keyboard import read_key
from app.exam.observations import Observation
from app.exam.questions import Ask, Choice, Topic
from app.exam.review import Review
from app.reports.phrases import quoted_texts, result_lines
from dsp_core.errors import UserError

_LATE_SIGNS = {"c": "cough", "t": "throat_clear", "w": "wet_voice"}
_CHOICE_KEYS = {  # no question has two with one key
    Choice.YES: "y",
    Choice.NO: "n",
    Choice.SWALLOW: "s",
    Choice.COUGH: "c",
    Choice.NONE: "n",
}
_LISTEN = "l"
_UNFINISHED = "x"
_LEAVE_OPEN = "?"  # and not Enter, which may be a late press of Next


def ask_questions(review: Review) -> None:
    """Ask each open question until it is answered or left open. Once the result refers, only the cup is asked about."""
    left_open: list[str] = []
    while asks := [ask for ask in _worth_asking(review) if ask.name(review.exam.rate_hz) not in left_open]:
        ask = asks[0]
        typed = _ask_for_key(review, ask) if ask.most is None else _ask_for_number(review, ask)
        if typed is None:
            return
        if typed == _LEAVE_OPEN:
            left_open.append(ask.name(review.exam.rate_hz))
            continue
        try:
            _act_on(typed, ask, review)
        except UserError as error:
            terminal.tell(str(error))


def ask_to_confirm(review: Review) -> None:
    name = _ask_for_line(
        review,
        "\nIf the counts and signs are right, type your name or initials to confirm. "
        "Enter alone leaves the result provisional. C, T or W alone marks a late sign.",
    )
    if name:
        review.author = name
        review.set_facts(examiner=name)
        review.confirm(name)
        print(result_lines(review.exam)[0], flush=True)


def _worth_asking(review: Review) -> list[Ask]:
    result = review.exam.result
    refers = result is not None and result.outcome == "refer"
    return [ask for ask in review.exam.open_asks if not refers or ask.topic is Topic.LEFT_IN_CUP]


def _ask_for_key(review: Review, ask: Ask) -> str | None:
    keys = [f"{_CHOICE_KEYS[choice].upper()} for {choice}" for choice in ask.choices]
    keys += [f"{_LISTEN.upper()} to listen"] if ask.event and review.recording.info.sensors else []
    question = " ".join(filter(None, [ask.text, quoted_texts(ask)]))
    prompt = f"\n{question}\nPress {', '.join(keys)}, or {_LEAVE_OPEN} to leave it open."
    typed = read_key(lambda: terminal.tell(prompt))
    return typed and typed.lower()


def _ask_for_number(review: Review, ask: Ask) -> str | None:
    how = "Type the number"
    if ask.topic is Topic.LEFT_IN_CUP:
        how = f"Type the mL, 0 for none, {_UNFINISHED.upper()} if the person could not finish"
    typed = _ask_for_line(review, f"\n{ask.text}\n{how}, or {_LEAVE_OPEN} to leave it open. Then press Enter.")
    return typed and typed.lower()


def _act_on(typed: str, ask: Ask, review: Review) -> None:
    by_key = {_CHOICE_KEYS[choice]: choice for choice in ask.choices if ask.most is None}
    if ask.event and typed == _LISTEN:
        _play(review, ask.event)
    elif typed in by_key:
        review.answer(ask, by_key[typed])
    elif typed in _LATE_SIGNS:
        _mark_late(review, typed)
    elif typed:
        review.answer(ask, Choice.UNFINISHED if typed == _UNFINISHED else typed)


def _play(review: Review, event: Observation) -> None:
    from app.reports.listening import EventSound  # it imports scipy's filters, which is slow

    with closing(EventSound(review.recording, event.onset, event.offset)) as sound:
        while not sound.is_over():
            time.sleep(0.02)


def _ask_for_line(review: Review, question: str) -> str | None:
    """Return the answer to a question. A marking key that was pressed after the recording ended is no answer."""
    while answer := terminal.ask(question):
        keys = set(answer.lower().replace(" ", ""))
        if not keys <= {"f", *_LATE_SIGNS} or len(keys - {"f"}) > 1:
            break
        if "f" in keys:
            terminal.tell("The recording has ended, so F marked nothing. Do not confirm a count that is short.")
        for key in keys - {"f"}:
            _mark_late(review, key)
    return answer


def _mark_late(review: Review, key: str) -> None:
    review.mark_sign(_LATE_SIGNS[key], review.recording.samples - 1)
    print(*result_lines(review.exam, whole=False), sep="\n", file=sys.stderr, flush=True)
