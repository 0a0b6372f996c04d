"""Which files and swallows went into a model or an evaluation, which were left out, and why."""

from collections import Counter, defaultdict
from collections.abc import Collection
from pathlib import Path

from app.exchange.file_messages import file_of, without_file
from app.exchange.opening import SUFFIXES
from app.research.classifiers.cohort import Cohort, digest
from app.research.feature_table import FeatureTable, Row, is_feature
from app.session.file_format import SUFFIX
from app.wording import without_folder

_Verdicts = list[tuple[Row, str]]  # each swallow, with why it was left out, or "" if it went in


def data_usage_rows(
    data: Path, table: FeatureTable, cohort: Cohort | None, known: Collection[str] = ()
) -> tuple[list[list[str]], list[list[str]]]:
    """Return a row for every file, and one for every swallow that was left out.

    `cohort` is None if none could be chosen. `known` are the digests of participants whom an update passes over.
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


def _reasons(table: FeatureTable, cohort: Cohort | None, known: Collection[str]) -> _Verdicts:
    used = {id(cohort.rows[k]) for k in cohort.usable} if cohort else set()
    missed = {id(row) for row in table.missed}

    def why_left_out(row: Row) -> str:
        if not row.get("pas"):
            return "no PAS score"
        if not row.get("participant"):
            return "no participant's code"
        if id(row) in missed or not any(is_feature(name) or name.startswith("fault_") for name in row):
            return "labelled, but missed by the detector"
        if id(row) in used:
            return "the model already knows this participant" if digest(row["participant"]) in known else ""
        if cohort is None:
            return "the data as a whole could not be used"
        faults = (row.get(f"fault_{role}") for role in cohort.roles)
        return next(filter(None, faults), "a feature is missing")

    return [(row, why_left_out(row)) for row in (*table.rows, *table.missed)]


def _file_rows(data: Path, table: FeatureTable, by_recording: dict[str, _Verdicts]) -> list[list[str]]:
    """Return a row for each file, saying whether it was used.

    Swallows name their recording without its folder, so sessions of one name share a row.
    """
    folder = data if data.is_dir() else data.parent
    paths = sorted(path for path in data.rglob("*") if path.suffix.lower() in SUFFIXES) if data.is_dir() else [data]
    rows = []
    read: dict[str, list[Path]] = defaultdict(list)
    for path in paths:
        failures = [failure for failure in table.failures if file_of(failure) == path]
        if failures:
            why = without_folder(without_file(failures[0], path), folder)
            rows.append([without_folder(str(path), folder), "Left out", "", why])
        elif path.suffix.lower() == SUFFIX:
            read[path.name].append(path)
        elif data.is_dir():
            why = "It is not a session. If it is a recording, import it first."
            rows.append([without_folder(str(path), folder), "Left out", "", why])
    for name in dict.fromkeys([*read, *by_recording]):
        title = " and ".join(without_folder(str(path), folder) for path in read[name]) or name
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
