"""Ask the stop rule before a test starts."""

from collections.abc import Callable, Iterable

from PySide6.QtWidgets import QWidget

from app.exam.exam import Exam
from app.exam.protocol import Protocol
from app.exam.stop_rules import why_not_to_give
from app.gui import prompts
from app.gui.jobs import run_with_progress
from dsp_core.errors import UserError


def start_unless_held(
    parent: QWidget,
    protocol: Protocol,
    visits: Iterable[Exam],
    start: Callable[[str], object],
    current: Exam | None = None,
) -> None:
    """Call `start`, with the clinician's reason if the test is held back. `visits` are read on another thread."""

    def look(_: object) -> str | None:
        try:
            return why_not_to_give(protocol, visits, current)
        except UserError as error:
            return f"This test is not for someone who has been referred, and that could not be checked. {error}"

    def decide(why: str | None) -> None:
        if why is None:
            start("")
        else:
            text = f"{protocol.name}\n\n{why}\n\nTo give it anyway, type your reason. It goes in the report."
            prompts.ask_text(parent, text, (), start, accept="Give it anyway")

    if protocol.is_held_by_referral:
        run_with_progress(parent, "Looking at earlier results", look, decide)
    else:
        decide(look(None))
