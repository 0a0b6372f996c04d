"""Pictures of the dialogs: `python -m docs.screenshots_dialogs FOLDER [THEME]`, under `xvfb-run`.

Each tour is a generator for `in_window`. It is given the window, a folder for its files, and `shoot`, a generator
function that takes the window and the picture's name.
"""

import sys
import time
from pathlib import Path

from PySide6.QtWidgets import QApplication

from app.gui import prompts
from app.gui.dialogs.calibration import CalibrationDialog
from app.gui.dialogs.folder_import import FolderImportDialog
from app.gui.dialogs.importing import ImportDialog
from app.gui.dialogs.models import ModelsDialog
from app.gui.dialogs.rig import RigDialog
from app.gui.dialogs.self_test import SelfTestDialog, run_self_test
from app.gui.dialogs.session_labels import SessionLabelsDialog
from app.gui.dialogs.tilt import TiltDialog
from app.gui.dialogs.training import TrainingDialog
from app.gui.theme import apply_theme
from app.reports.writers.exporting import export_samples
from app.screening.simulation import SimulatedRecording
from app.session.reader import Session
from benchmarks.window import in_window
from hardware.rig import BARE_PRESETS, Rig
from hardware.source import Setup
from hardware.sources import SIMULATOR
from tests.support.recordings import simulate


def until(condition):
    while not condition():
        yield


def shown(dialog):
    prompts.show(dialog)
    return dialog


def in_front(kind):
    yield from until(lambda: isinstance(QApplication.activeModalWidget(), kind))
    return QApplication.activeModalWidget()


def old_study(folder):
    """Simulated recordings as a lab might have kept them: with one label table, and a few faults."""
    folder.mkdir()
    rows = ["file,participant,event,onset_s,offset_s,pas"]
    for number in range(1, 5):
        recording = SimulatedRecording(Rig(), seed=number, seconds=28)
        export_samples(recording, folder / f"P0{number}.tdms", [])
        rate_hz = recording.info.rate_hz
        for label in recording.labels:
            times = f"{label.onset / rate_hz:.2f},{label.offset / rate_hz:.2f}"
            rows.append(f"P0{number}.tdms,P0{number},swallow,{times},{label.pas}")
        rows.append(f"P0{number}.tdms,P0{number},cough,1.10,1.50,")
    rows.append("P09.tdms,P09,swallow,4.20,5.10,2")
    (folder / "labels.csv").write_text("\n".join(rows), encoding="utf-8")
    (folder / "P05.tdms").touch()
    (folder / "consent.pdf").touch()
    return folder


def import_tour(window, folder, shoot):
    study = old_study(folder / "old study")
    dialog = shown(ImportDialog(window, study / "P01.tdms", lambda *_: None, lambda *_: None))
    yield from until(dialog.open_button.isEnabled)
    yield from shoot(window, "import")
    dialog.label_form.table.set_path(study / "labels.csv")
    yield from until(dialog.open_button.isEnabled)
    yield from shoot(window, "import-labels")
    dialog.reject()
    dialog = shown(FolderImportDialog(window, study, window.settings, lambda: None))
    yield from until(dialog.import_button.isEnabled)
    yield from shoot(window, "import-folder")
    dialog.import_button.click()
    yield from until(dialog.save_button.isEnabled)
    dialog.files.table.selectRow(1)
    yield from shoot(window, "import-folder-done")
    dialog.reject()
    with Session(window.settings.sessions_folder / "P02.swallow") as session:
        dialog = shown(SessionLabelsDialog(window, session, "", lambda: None))
    dialog.label_form.table.set_path(study / "labels.csv")
    yield from until(dialog.add_button.isEnabled)
    yield from shoot(window, "add-labels")
    dialog.reject()


def models_tour(window, folder, shoot):
    cohort = folder / "scored sessions"
    cohort.mkdir()
    for number in range(10):
        simulate(cohort / f"P{number + 1:02}.swallow", seed=100 + number, seconds=45)
    (cohort / "P11.swallow").write_bytes(b"cut off in copying")
    dialog = shown(ModelsDialog(window, window.settings, window.home.form.chosen_protocol, lambda: None))
    yield from shoot(window, "models")
    dialog.train_button.click()
    training = yield from in_front(TrainingDialog)
    training.data.set_path(cohort)
    training.name.setText("Simulated ward")
    yield from shoot(window, "training")
    training.start_button.click()
    yield from until(dialog.use_button.isEnabled)
    for at, name in enumerate(("scores", "plots", "files", "swallows", "methods", "voters")):
        dialog.model_view.tabs.setCurrentIndex(at)
        yield from shoot(window, f"models-{name}")
    dialog.reject()


def rig_tour(window, folder, shoot):
    dialog = shown(RigDialog(window, Rig(), lambda _: None))
    yield from shoot(window, "rig")
    dialog.reject()
    dialog = shown(CalibrationDialog(window, SIMULATOR, Rig(), lambda _: None))
    dialog.seconds.setValue(3)
    dialog.record.click()
    yield from until(dialog.save.isEnabled)
    yield from shoot(window, "calibrate")
    dialog.reject()
    dialog = shown(TiltDialog(window, SIMULATOR, Setup(next(iter(BARE_PRESETS.values()))), lambda _: None))
    dialog.record.click()
    yield from in_front(TiltDialog)
    yield from shoot(window, "tilt")
    dialog.reject()
    run_self_test(window, SIMULATOR, Setup(Rig()))
    dialog = yield from in_front(SelfTestDialog)
    yield from shoot(window, "self-test")
    dialog.reject()


def dialogs_tour(window, folder, shoot):
    for tour in (import_tour, models_tour, rig_tour):
        yield from tour(window, folder, shoot)


def main(out, *themes):
    def shoot(window, name):
        for theme in themes or ("light", "dark"):
            apply_theme(theme)
            due = time.monotonic() + 0.3
            yield from until(lambda due=due: time.monotonic() > due)
            QApplication.activeModalWidget().grab().save(str(Path(out, f"{name}-{theme}.png")))

    Path(out).mkdir(parents=True, exist_ok=True)
    in_window(lambda window, folder: dialogs_tour(window, folder, shoot))


if __name__ == "__main__":
    main(*sys.argv[1:])
