"""A visit as plain text, to paste into a health record."""

from app.exam.exam import Exam
from app.reports import phrases


def summary_text(exam: Exam) -> str:
    return "\n".join(phrases.result_lines(exam) or [phrases.standing(exam)])
