"""Save, print or copy a report, or save an export, from the window."""

from functools import partial
from pathlib import Path
from typing import Literal

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QDesktopServices, QGuiApplication, QImage, QPainter
from PySide6.QtPrintSupport import QPrintDialog, QPrinter, QPrinterInfo
from PySide6.QtWidgets import QWidget

from app.exam.exam import Exam, examine_recording
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.gui.jobs import Progress, run_with_progress
from app.gui.prompts import choose_to_save, confirm, offer, tell
from app.reports.summary import summary_text
from app.research.sharing.copying import VOICE_WARNING, can_carry_speech, deidentify_recording
from app.screening.analysis import current_findings
from app.session.recording import Recording
from dsp_core.errors import UserError
from models.safety.model_file import Model

Export = Literal["samples", "swallows", "copy"]

_SAMPLE_KINDS = "EDF+ (*.edf);;TDMS (*.tdms);;MATLAB (*.mat);;WAV (*.wav);;CSV (*.csv);;NumPy (*.npy)"
_SWALLOW_KINDS = "CSV (*.csv);;JSON (*.json);;Audacity labels (*.txt)"


def save_report(parent: QWidget, source: Path, options: ReadOptions | None, model: Model) -> None:
    def write(path: Path, progress: Progress) -> list[str]:
        from app.reports.report import write_report

        with open_recording(source, options) as recording:
            exam = examine_recording(recording, current_findings(recording, model, progress))
            return write_report(recording, exam, path, overwrite=True)

    def offer_to_open(path: Path, warnings: list[str]) -> None:
        text = "\n".join([f"The report is saved as {path}", *warnings])
        confirm(parent, text, "Open it", "Close", lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(path))))

    def start(path: Path) -> None:
        run_with_progress(parent, "Writing the report", partial(write, path), partial(offer_to_open, path))

    choose_to_save(parent, "Save the report", source.with_suffix(".pdf"), "PDF (*.pdf)", start)


def print_report(parent: QWidget, path: Path, model: Model, options: ReadOptions | None = None) -> None:
    """Lay out the report of the recording at `path`, and open the system's print dialog for it."""

    def draw(progress: Progress) -> list[bytes]:
        from app.reports.report import report_pages

        with open_recording(path, options) as recording:
            exam = examine_recording(recording, current_findings(recording, model, progress))
            return report_pages(recording, exam).pictures()

    if QPrinterInfo.availablePrinterNames():
        run_with_progress(parent, "Preparing to print", draw, partial(_ask_to_print, parent))
    else:
        text = "This computer has no printer. Add one in the system's settings, or save the report and print elsewhere."
        offer(parent, text, {"Save as PDF…": lambda: save_report(parent, path, options, model)})


def copy_summary(exam: Exam) -> None:
    """Put the visit on the clipboard, as plain text for the health record."""
    QGuiApplication.clipboard().setText(summary_text(exam))


def _ask_to_print(parent: QWidget, pictures: list[bytes]) -> None:
    printer = QPrinter(QPrinter.PrinterMode.HighResolution)
    printer.setDocName("Swallow screening report")  # a print queue is public, so it names nobody
    dialog = QPrintDialog(printer, parent)
    dialog.setOption(QPrintDialog.PrintDialogOption.PrintPageRange, len(pictures) > 1)
    dialog.setMinMax(1, len(pictures))
    is_accepted = dialog.exec()  # PySide6 offers no plain `open` for this dialog
    dialog.deleteLater()
    if is_accepted and not _print_pages(printer, pictures):
        tell(parent, "The report was not printed. Check the printer, or save the report as a PDF.")


def _print_pages(printer: QPrinter, pictures: list[bytes]) -> bool:
    """Print the chosen pages, each as large as the paper allows. Return whether the printer took them."""
    ranges = printer.pageRanges()
    chosen = [picture for number, picture in enumerate(pictures, 1) if ranges.isEmpty() or ranges.contains(number)]
    painter = QPainter()
    if not chosen or not painter.begin(printer):
        return False
    for number, picture in enumerate(chosen * (1 if printer.supportsMultipleCopies() else printer.copyCount())):
        if number:
            printer.newPage()
        image, area = QImage.fromData(picture), painter.viewport()
        area.setSize(image.size().scaled(area.size(), Qt.AspectRatioMode.KeepAspectRatio))
        painter.drawImage(area, image)
    return painter.end() and printer.printerState() != QPrinter.PrinterState.Error


def export(
    parent: QWidget, recording: Recording, model: Model, what: Export, *, blind_rater: str | None = None
) -> None:
    """Ask where to save, then export the samples, the swallows or a de-identified copy.

    With `blind_rater`, samples and swallows go with only what that rater may see.
    """

    def write(path: Path) -> list[str]:
        from app.reports.tables import export_recording

        if path.exists() and path.samefile(recording.path):
            raise UserError(f"{path} is the recording itself. Choose another name.")
        if what == "copy":
            deidentify_recording(recording, path, with_voice=True, overwrite=True)  # it was asked below
            return []
        return export_recording(
            recording, path, model, swallows=what == "swallows", overwrite=True, blind_rater=blind_rater
        )

    def start(path: Path) -> None:
        run_with_progress(
            parent,
            "Exporting",
            lambda _: write(path),
            lambda warnings: tell(parent, "\n".join([f"Saved as {path}", *warnings]), is_error=False),
            can_cancel=False,
        )

    name, kinds = {
        "samples": (f"{recording.path.stem}.edf", _SAMPLE_KINDS),
        "swallows": (f"{recording.path.stem}-swallows.csv", _SWALLOW_KINDS),
        "copy": ("de-identified.swallow", "Session (*.swallow)"),
    }[what]
    choose = partial(choose_to_save, parent, "Export", recording.path.with_name(name), kinds, start)
    if what == "copy" and can_carry_speech(recording):
        confirm(
            parent, f"{VOICE_WARNING} Does the participant's consent cover sharing that?", "It does", "Cancel", choose
        )
    else:
        choose()
