"""A session's report, as a PDF: first what a clinician files and signs, then the evidence."""

from pathlib import Path

from app.exam.bolus_checks import CheckedBolus
from app.exam.disagreements import unsettled, unsettled_warnings
from app.exam.exam import Exam
from app.exam.observations import Observation
from app.exchange.decisions import decisions_of
from app.files import draft_of
from app.reports import phrases
from app.reports.brief import headline_of, measures_of
from app.reports.earlier import earlier_results
from app.reports.pages import Pages
from app.reports.trace_rows import write_traces
from app.session.annotations import AddedNote
from app.session.recording import Recording, RecordingError
from hardware.roles import ROLE_NAMES
from models.safety.model_file import RESEARCH_NOTICE

_ORIGINS = {
    "device": "recorded from a device",
    "simulator": "SIMULATED",
    "file": "read from a file",
    "person": "counted by a person, with no sensor",
}


def check_report_name(path: Path) -> None:
    if path.suffix.lower() != ".pdf":
        raise RecordingError(f"A report's name must end in .pdf, unlike {path}.")


def write_report(recording: Recording, exam: Exam, path: Path, *, overwrite: bool = False) -> None:
    check_report_name(path)
    with draft_of(path, overwrite=overwrite) as draft:
        _pages_of(recording, exam).save(draft)


def report_pictures(recording: Recording, exam: Exam) -> list[bytes]:
    """Return each page as a PNG, for a printer."""
    return _pages_of(recording, exam).pictures()


def _pages_of(recording: Recording, exam: Exam) -> Pages:
    whose = f"Participant: {recording.participant or 'no code'}."
    has_signal = not recording.info.is_counted_by_person
    notice = exam.findings.model.notice if has_signal else phrases.COUNTED_BY_PERSON
    pages = Pages(" ".join(dict.fromkeys([notice, RESEARCH_NOTICE, whose])))
    _write_head(pages, recording, exam)
    _write_result(pages, exam)
    _write_boluses(pages, exam)
    _write_warnings(pages, recording, exam)
    _write_earlier(pages, recording, exam)
    _write_examiner(pages, exam)
    if exam.result and has_signal:
        pages.turn()  # the first part can be filed alone
    _write_changes(pages, exam)
    if has_signal:
        write_traces(pages, recording, exam)
    _write_observations(pages, exam)
    if has_signal:
        _write_method(pages, exam)
    return pages


def _write_head(pages: Pages, recording: Recording, exam: Exam) -> None:
    pages.write("Swallow screening report", 16, bold=True)
    pages.top += 4
    pages.write(f"Participant: {recording.participant or 'no code'}", 11)
    pages.write(f"Recording: {_date_of(exam)}, {recording.duration_s:.0f} s, {_ORIGINS[recording.info.origin]}")
    pages.write(f"Protocol: {exam.protocol.name if exam.protocol else 'none'}")


def _write_result(pages: Pages, exam: Exam) -> None:
    pages.top += 8
    pages.write(headline_of(exam), 18, bold=True)
    pages.write(phrases.standing(exam), bold=True)
    for reason in exam.result.reasons if exam.result else [phrases.count_text(exam)]:
        pages.bullet(reason)
    for line in phrases.answer_lines(exam):
        pages.bullet(line)
    for warning in unsettled_warnings(len(unsettled(exam.record.labels, exam.rate_hz))):
        pages.write(warning, bold=True)
    if exam.first and (first := phrases.first_result_text(exam)):
        pages.top += 4
        pages.write(first, bold=True)
        for reason in (
            exam.first.result.reasons if exam.result is None or exam.first.result.reasons != exam.result.reasons else ()
        ):
            pages.bullet(reason, 8)
    if exam.tests:
        pages.heading("Measures")
        rows = [[m.title, m.value, m.cut_off] for test in exam.tests for m in measures_of(test)]
        pages.table([["Measure", "Found", "Cut-off"], *rows], [3, 3, 4])
        pages.top += 4
        *notes, limits = phrases.result_notes(exam)
        pages.write(" ".join(notes), 8)
        pages.write(limits, bold=True)


def _write_boluses(pages: Pages, exam: Exam) -> None:
    if exam.boluses:
        pages.heading("By bolus")
        header = ["Bolus", "Given", "At (s)", "Swallows", "Signs", "Remarks"]
        pages.table([header, *(_bolus_row(checked, exam) for checked in exam.boluses)], [12, 27, 7, 16, 17, 25])


def _bolus_row(checked: CheckedBolus, exam: Exam) -> list[str]:
    bolus = checked.bolus
    swallows = [str(len(checked.swallows))]
    if exam.evidence.classifier_used:
        verdicts = [swallow.verdict for swallow in checked.swallows]
        swallows += [f"{verdicts.count(v)} {v}" for v in ("unsafe", "undetermined") if v in verdicts]
    if worst := max((swallow.pas_by_people or 0 for swallow in checked.swallows), default=0):
        swallows.append(f"worst PAS {worst}")
    left = "" if bolus.left_ml is None else f"; {bolus.left_ml:g} mL left"
    no_signs = "none" if exam.evidence.hears_coughs else "none marked"
    return [
        bolus.name,
        bolus.description + left,
        f"{bolus.start / exam.rate_hz:.1f}",
        ", ".join(swallows),
        ", ".join(sign.title for sign in checked.signs if sign.stands) or no_signs,
        phrases.bolus_state(checked),
    ]


def _write_warnings(pages: Pages, recording: Recording, exam: Exam) -> None:
    if recording.info.is_counted_by_person and not exam.warnings:
        return
    pages.heading("The signal")
    if guesses := [f"{d.subject} as {d.value}" for d in decisions_of(recording) if d.is_guess]:
        pages.bullet(f"Guessed, not known: {'; '.join(guesses)}.")
    for warning in exam.warnings:
        pages.bullet(warning)
    if not exam.warnings:
        pages.write("No gaps, and no quality warnings.")


def _write_earlier(pages: Pages, recording: Recording, exam: Exam) -> None:
    earlier = earlier_results(recording, exam.findings.model)
    pages.heading("Earlier results of this participant")
    if earlier.exams:
        pages.table([["Date", "Protocol", "Result", "Measures"], *map(_earlier_row, earlier.exams)], [20, 25, 17, 38])
    pages.write(" ".join(earlier.remarks))


def _earlier_row(exam: Exam) -> list[str]:
    result = headline_of(exam)
    measures = phrases.count_text(exam)
    if exam.result:
        result += "" if exam.result.confirmed else " (provisional)"
        measures = " ".join(f"{m.title}: {m.value}." for test in exam.tests for m in measures_of(test))
    if exam.first and exam.result and exam.first.result.outcome != exam.result.outcome:
        result += f"; at first: {headline_of(exam, exam.first.result)}"
    return [_date_of(exam)[:16], exam.protocol.name if exam.protocol else "", result, measures]


def _write_examiner(pages: Pages, exam: Exam) -> None:
    pages.heading("Comments")
    notes = [(mark.at, mark.text) for mark in exam.record.marks if mark.kind == "note" and mark.text]
    notes += [(entry.at, entry.text) for entry in exam.record.entries if isinstance(entry, AddedNote)]
    if exam.comments or not notes:
        pages.write(exam.comments or "None.")
    for at, text in sorted(notes):
        pages.write(f"Note at {exam.evidence.time(at)}: {text}")
    pages.make_room(50)
    pages.top += 8
    pages.write(f"Examiner: {exam.examiner or exam.confirmed_by or '_' * 40}")
    pages.top += 14
    pages.write(f"Signature: {'_' * 50}     Date: {'_' * 22}")


def _write_changes(pages: Pages, exam: Exam) -> None:
    if exam.changes:
        pages.heading("Changes since the first result")
        pages.table([["When (UTC)", "Who", "What"], *([c.when, c.who, c.text] for c in exam.changes)], [20, 16, 64])


def _write_observations(pages: Pages, exam: Exam) -> None:
    def listed(observations: list[Observation]) -> str:
        return ", ".join(
            f"{seen.title} at {exam.evidence.time(seen.onset)}{'' if seen.stands else ', dismissed'}"
            for seen in observations
        )

    pages.heading("Signs and unclear events in the whole recording" if exam.record.info.channels else "What was marked")
    detected = [sign for sign in exam.evidence.signs if not sign.is_marked]
    marked = [sign for sign in exam.evidence.signs if sign.is_marked]
    if exam.evidence.hears_coughs or detected:
        pages.write(f"Coughs detected: {listed(detected) or 'none'}.")
    if exam.evidence.is_counted_by_person:
        times = ", ".join(exam.evidence.time((each.onset + each.offset) // 2) for each in exam.swallows)
        pages.write(f"Swallows marked by a person, at: {times or 'none'}.")
    elif not exam.evidence.hears_coughs:
        pages.write("This recording cannot rule out a cough: its sensor, rate or detector may miss one.")
    pages.write(f"Signs marked by a person: {listed(marked) or 'none'}.")
    if exam.evidence.possible_coughs:
        pages.write(f"Possible coughs: {listed(list(exam.evidence.possible_coughs))}.")
    if exam.evidence.unclear:
        pages.write(f"Unclear: {listed(list(exam.evidence.unclear))}.")


def _write_method(pages: Pages, exam: Exam) -> None:
    info = exam.record.info
    model = exam.findings.model
    rig = f"{info.rig.name}; {info.rig.sensor.description}; " if info.rig else ""
    pages.heading("The rig, the model and its evidence")
    pages.write(f"Rig: {rig}{', '.join(ROLE_NAMES[role] for role in info.sensors)} at {info.rate_hz:g} Hz.", 8)
    if info.sensor_kind not in model.sensors:  # its accuracy says nothing of this sensor
        pages.write(f"Detector: {exam.findings.detector}. The model gives no verdicts on this kind of sensor.", 8)
        return
    pages.write(
        f"Detector: {exam.findings.detector}. The figures that follow are for single swallows, not for a session's "
        f"result. {model.evidence(info.sensors)} Unsafe means a PAS score of {model.card.unsafe_from_pas} or more.",
        8,
    )
    classifier = model.classifier_for(info.sensors)
    if classifier and (evaluation := classifier.evaluation):
        scores = evaluation.by_swallow
        pages.write(
            f"Method: {evaluation.method}. Area under the ROC curve {scores.get('auc')}; undetermined "
            f"{scores.get('undetermined')}. At a prevalence of {evaluation.prevalence:.0%}, the positive "
            f"predictive value is {scores.get('ppv')} and the negative {scores.get('npv')}. "
            "Brackets hold 95% intervals.",
            8,
        )
    pages.write(" ".join(["From its training:", *model.card.notes]) if model.card.notes else "", 8)


def _date_of(exam: Exam) -> str:
    return str(exam.record.facts.get("started_at", "date not stored")).replace("T", " ")[:19]
