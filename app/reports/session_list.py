"""Export a list of sessions, one to a row, as CSV or as a workbook."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from app.exchange.spreadsheet import write_sheet, write_workbook
from app.reports.session_summary import SessionSummary
from dsp_core.errors import UserError


def export_sessions(summaries: Sequence[SessionSummary], path: Path, *, hides_results: bool) -> None:
    """Write the sessions in their order, in place of any file there. The name's ending chooses the format."""
    write = {".csv": write_sheet, ".xlsx": write_workbook}.get(path.suffix.lower())
    if write is None:
        raise UserError(f"Cannot export the table to {path}: the name must end in .xlsx or .csv.")
    if path.exists() and any(summary.path.exists() and path.samefile(summary.path) for summary in summaries):
        raise UserError(f"{path} is a recording in the table, and is never replaced. Choose another name.")
    rows = [_details(summary) | ({} if hides_results else _results(summary)) for summary in summaries]
    write(path, list(dict.fromkeys(name for row in rows for name in row)), rows, overwrite=True)


def _details(summary: SessionSummary) -> dict[str, Any]:
    return {
        "Participant": summary.participant,
        "Date": summary.started,
        "Examiner": summary.examiner,
        "Tests": "; ".join(summary.tests),
        "Length (s)": summary.duration_s and round(summary.duration_s, 1),
        "Raters": summary.raters,
        "Remarks": "; ".join(summary.remarks),
        "File": str(summary.path),
    }


def _results(summary: SessionSummary) -> dict[str, Any]:
    return {
        "Result": summary.result,
        "Standing": summary.standing,
        "Confirmed earlier as": summary.confirmed_earlier,
        "Swallows": summary.swallows,
        "Swallows rated": summary.rated,
        "To settle": summary.unsettled,
    } | {each.column: each.number for each in summary.measures}
