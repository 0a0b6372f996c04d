"""A visit's report for the chart. A usual visit takes one page, and what does not fit runs on."""

from pathlib import Path
from typing import Any

from app.exam.exam import Exam
from app.exam.protocol import Protocol
from app.exam.result import CheckedTest
from app.exchange.decisions import decisions_of
from app.files import draft_of
from app.reports import bolus_rows, phrases, summary
from app.reports.brief import BriefTest, brief_of, headline_of, measures_of
from app.reports.earlier import earlier_results
from app.reports.pages import Pages
from app.reports.placement_words import placement_headline, placement_lines
from app.reports.trace_rows import trace_strips
from app.session.recording import Recording, RecordingError
from hardware.options import Phrase
from hardware.roles import ROLE_NAMES
from models.safety.model_file import RESEARCH_NOTICE


def check_report_name(path: Path) -> None:
    if path.suffix.lower() != ".pdf":
        raise RecordingError(f"A report's name must end in .pdf, unlike {path}.")


def write_report(recording: Recording, exam: Exam, path: Path, *, overwrite: bool = False) -> list[str]:
    """Write the report as a PDF, and return warnings of what could not be printed."""
    check_report_name(path)
    pages = report_pages(recording, exam)
    with draft_of(path, overwrite=overwrite) as draft:
        draft.write_bytes(pages.pdf())
    return pages.warnings


def report_pages(recording: Recording, exam: Exam) -> Pages:
    brief = brief_of(exam)
    strips, legend = trace_strips(recording, exam)
    notices = [RESEARCH_NOTICE, exam.findings.model.notice] if exam.evidence.classifier_used else [RESEARCH_NOTICE]
    whose = f"Participant: {summary.participant_of(exam)}. Date: {summary.date_of(exam)}."
    changes = [(change.when, summary.author_name(change.who), change.text) for change in summary.changes(exam)]
    result = {
        "outcome": brief.outcome if brief else "",
        "headline": headline_of(exam),
        "reasons": summary.main_reasons(exam),
        "standing": summary.standing(exam),
    }
    report = {
        "title": summary.TITLE,
        "is_simulated": recording.info.origin == "simulator",
        "particulars": summary.particulars(exam),
        "result": result,
        "tests": list(map(_test_row, exam.tests, brief.tests if brief else ())),
        "entries": summary.findings(exam),
        "notes": _small_print(recording, exam),
        "strips": strips,
        "legend": legend,
        "changes": ("Changes since the first result", ("When (UTC)", "Who", "What"), (17, 15, 68), changes),
        "boluses": bolus_rows.bolus_table(exam),
        "limits": phrases.LIMITS,
        "footer": [whose, " ".join(dict.fromkeys(notices))],
    }
    return Pages(report)


def _test_row(test: CheckedTest, brief: BriefTest) -> dict[str, Any]:
    return {
        "name": f"{test.given.number}. {brief.name}",
        "given": bolus_rows.given_in(test),
        "outcome": brief.outcome,
        "headline": brief.headline,
        "main": [(f"{each.title}: {each.value}", each.cut_off) for each in brief.measures if each.is_main],
        "others": [f"{each.title}: {each.value}." for each in brief.measures if not each.is_main],
    }


def _small_print(recording: Recording, exam: Exam) -> list[summary.Entry]:
    entries = {
        "Earlier results": [_earlier(recording, exam)],
        "Signal": [] if recording.info.is_counted_by_person else [" ".join(_signal(recording, exam))],
        "Model": [" ".join(_model(exam))] if exam.evidence.classifier_used else [],
        "Sources, limits": [" ".join(_sources(exam))],
    }
    return [(title, texts) for title, texts in entries.items() if any(texts)]


def _earlier(recording: Recording, exam: Exam) -> str:
    """Return the participant's earlier results, and the measures of the newest."""
    earlier = earlier_results(recording, exam.findings.model)
    lines = [_earlier_line(each, with_measures=each is earlier.exams[0]) for each in earlier.exams]
    return " ".join([*lines, *earlier.remarks])


def _earlier_line(exam: Exam, *, with_measures: bool) -> str:
    text = f"{summary.date_of(exam)}: {headline_of(exam)}"
    text += " (provisional)" if exam.result and not exam.result.confirmed else ""
    if exam.first and exam.result and exam.first.result.outcome != exam.result.outcome:
        text += f", at first {headline_of(exam, exam.first.result)}"
    for test in exam.tests if with_measures else ():
        found = [f"{each.title.lower()} {each.value}" for each in measures_of(test) if each.cut_off]
        text += f"; {', '.join([test.protocol.name, *found])}"
    return f"{text}."


def _signal(recording: Recording, exam: Exam) -> list[str]:
    info, evidence = recording.info, exam.evidence
    rig = f"{info.rig.name}; {info.rig.sensor.description}; " if info.rig else ""
    channels = ", ".join(ROLE_NAMES[role] for role in info.sensors)
    lines = [f"{rig}{channels} at {info.rate_hz:g} Hz. Detector: {exam.findings.detector}."]
    lines += [] if exam.warnings else ["No gaps, and no quality warnings."]
    if placement := evidence.placement:
        lines += [f"Sensor check: {placement_headline(placement).lower()}.", *placement_lines(placement)]
    if guesses := [f"{each.subject} as {each.value}" for each in decisions_of(recording) if each.is_guess]:
        lines.append(f"Guessed, not known: {'; '.join(guesses)}.")
    return [*lines, f"Unclear: {summary.listed(evidence.unclear, exam)}."] if evidence.unclear else lines


def _model(exam: Exam) -> list[str]:
    """Return how accurate the model was: over a whole session where there is a result, and else by swallow."""
    model = exam.findings.model
    terms = f"Unsafe means PAS {model.card.unsafe_from_pas} or more. Brackets hold 95% intervals."
    if exam.tests:
        return [phrases.model_note(exam), terms]
    notes = [summary.without_flags(Phrase.from_stored(note)) for note in model.card.notes]
    return [model.evidence(exam.record.info.sensors), "Its figures are for single swallows.", terms, *notes]


def _sources(exam: Exam) -> list[str]:
    protocols: dict[Protocol, int] = {}
    for test in exam.tests:
        protocols.setdefault(test.protocol, test.given.number)
    lines = [
        " ".join(filter(None, [f"Test {number}:", each.source or "It names no source.", each.caution, each.limits]))
        for each, number in protocols.items()
    ]
    if any(protocol.source for protocol in protocols):
        lines.append("Published accuracies are for people's own observation, not for this software.")
    return lines
