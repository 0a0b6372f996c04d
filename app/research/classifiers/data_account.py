"""Which files and swallows went into a model or an evaluation, which were left out, and why."""

from collections import Counter, defaultdict
from collections.abc import Collection
from pathlib import Path

from app.exchange.file_messages import AboutFile, file_of, without_file
from app.exchange.opening import SUFFIXES
from app.research.classifiers.cohort import MISSED, Cohort
from app.research.feature_table import FeatureTable, Row, is_measured
from app.session.file_format import SUFFIX
from dsp_core.messages import Message

_Verdicts = list[tuple[Row, str]]  # each swallow, with why it was left out, or "" if it went in


def data_usage_rows(
    data: Path, table: FeatureTable, cohort: Cohort | None, known: Collection[str] = ()
) -> tuple[list[list[str]], list[list[str]]]:
    """Return a row for every file, and one for every swallow that was left out.

    `cohort` is None if none could be chosen. `known` are the codes of participants whom an update passes over.
    """
    reasons = _reasons(table, cohort, known)
    by_recording: dict[str, _Verdicts] = defaultdict(list)
    swallows = []
    for row, why in reasons:
        recording = str(row.get("recording") or data.name)
        by_recording[recording].append((row, why))
        if why:
            onset = "" if row.get("onset_s") is None else f"{row['onset_s']:.2f}"
            swallows.append([recording, row.get("participant") or "", onset, str(row.get("pas") or ""), why])
    files = _file_rows(data, table, by_recording)
    return sorted(files, key=lambda cells: cells[1] != "Left out"), sorted(swallows, key=lambda cells: cells[0])


def named_from(data: Path, message: str) -> str:
    """Return a message with the file that it is about named from the data's folder, which is shown already."""
    if isinstance(message, Message) and message.code is AboutFile.FILE_NOT_READ:
        return AboutFile.FILE_NOT_READ(text=named_from(data, message.fields["text"]))
    path = file_of(message)
    return message.replace(str(path), _name(data, path), 1) if path else message


def _name(data: Path, path: Path) -> str:
    return str(path.relative_to(data)) if data in path.parents else path.name


def _reasons(table: FeatureTable, cohort: Cohort | None, known: Collection[str]) -> _Verdicts:
    faults = dict(zip(map(id, cohort.rows), cohort.faults, strict=True)) if cohort else {}

    def why_left_out(row: Row) -> str:
        if not row.get("pas"):
            return "no PAS score"
        if not row.get("participant"):
            return "no participant's code"
        if cohort is None:
            return "the data as a whole could not be used" if is_measured(row) else MISSED
        is_known = row["participant"] in known
        return faults[id(row)] or ("the model already knows this participant" if is_known else "")

    return [(row, why_left_out(row)) for row in (*table.rows, *table.missed)]


def _file_rows(data: Path, table: FeatureTable, by_recording: dict[str, _Verdicts]) -> list[list[str]]:
    """Return a row for each file, saying whether it was used.

    Swallows name their recording without its folder, so sessions of one name share a row.
    """
    paths = sorted(path for path in data.rglob("*") if path.suffix.lower() in SUFFIXES) if data.is_dir() else [data]
    rows = []
    read: dict[str, list[Path]] = defaultdict(list)
    for path in paths:
        if failure := next((failure for failure in table.failures if file_of(failure) == path), None):
            why = without_file(failure, path).replace(str(path), _name(data, path), 1)
            rows.append([_name(data, path), "Left out", "", why])
        elif path.suffix.lower() == SUFFIX:
            read[path.name].append(path)
        elif data.is_dir():
            rows.append(
                [_name(data, path), "Left out", "", "It is not a session. If it is a recording, import it first."]
            )
    for name in dict.fromkeys([*read, *by_recording]):
        title = " and ".join(_name(data, path) for path in read[name]) or name
        warnings = [
            without_file(warning, path) for path in read[name] for warning in table.warnings if file_of(warning) == path
        ]
        rows.append(_recording_row(title, by_recording[name], warnings))
    return rows


def _recording_row(title: str, swallows: _Verdicts, warnings: list[str]) -> list[str]:
    counts = Counter(why for _, why in swallows)
    used = counts.pop("", 0)
    notes = [f"{count} left out: {why}." for why, count in counts.most_common()]
    if not swallows:
        notes = ["It has no swallow, or only those that another file has already given."]
    return [title, "Used" if used else "Left out", f"{used} of {len(swallows)}", "\n".join([*notes, *warnings])]
