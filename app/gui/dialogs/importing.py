"""Open a file of another format: preview its traces, and set what it leaves unsaid."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialog, QFormLayout, QLineEdit, QWidget

from app.gui.jobs import Latest, run_with_progress
from app.gui.lanes import Lanes
from app.gui.widgets import button, choice, column, label, optional_number, panel, row
from app.recordings.opening import open_recording
from app.recordings.recording import FASTEST_HZ, ReadOptions, Recording
from app.research.stages import Signal
from app.screening.channels import check_analysable
from app.screening.rigs import available_rigs
from dsp_core.errors import UserError

_PREVIEW_SAMPLES, _PREVIEW_CHANNELS = 300_000, 6

_Preview = tuple[list[tuple[str, str, Signal]], list[str], bool]  # name, unit and signal; remarks; can it be opened


class ImportDialog(QDialog):
    def __init__(self, parent: QWidget, path: Path, opened: Callable[[Recording, ReadOptions], object]) -> None:
        super().__init__(parent)
        self._path, self._opened, self._rigs = path, opened, available_rigs()[0]
        self._previewed: ReadOptions | None = None
        self.setWindowTitle("Open a recording")
        self.rate = optional_number(FASTEST_HZ, "from the file", " Hz", 3)
        self.channels, self.variable = (
            QLineEdit(placeholderText="such as ap,si,-,mic"),
            QLineEdit(placeholderText="MATLAB variable or TDMS group"),
        )
        self.units = choice([("from the file", None), *((unit, unit) for unit in ("g", "mg", "m/s²", "V", "mV"))])
        self.rig = choice([("none", None), *((rig.name, key) for key, rig in self._rigs.items())])
        self.lanes, self.remarks, self.open_button = Lanes(), label(), button("&Open", self._open)
        self._loader = Latest(self, self._show, lambda message: self._show(([], [message], False)))
        form = QFormLayout()
        for title, box in (
            ("&Rate (--rate)", self.rate),
            ("&Channels (--channels)", self.channels),
            ("&Units (--units)", self.units),
            ("Ri&g, for volts (--rig)", self.rig),
            ("&Variable (--variable)", self.variable),
        ):
            form.addRow(title, box)
        for signal in (
            self.rate.editingFinished,
            self.channels.editingFinished,
            self.variable.editingFinished,
            self.units.activated,
            self.rig.activated,
        ):
            signal.connect(self._preview)
        side = panel(column(form, self.remarks, None))
        side.setFixedWidth(420)
        self.setLayout(
            column(
                label(path.name, bold=True),
                (row(side, (self.lanes, 1)), 1),
                row(None, self.open_button, button("Cancel", self.reject)),
            )
        )
        self.open_button.setDefault(True)
        self.resize(1040, 520)
        self._preview()

    def _options(self) -> ReadOptions:
        channels, variable = self.channels.text().strip() or None, self.variable.text().strip() or None
        return ReadOptions(
            self.rate.value() or None,
            channels,
            self.units.currentData(),
            variable,
            self._rigs.get(self.rig.currentData()),
        )

    def _preview(self) -> None:
        if (options := self._options()) != self._previewed:
            self._previewed = options
            self.open_button.setEnabled(False)
            self.remarks.setText("Reading.")
            self._loader.request(lambda _: _read_preview(self._path, options))

    def _show(self, preview: _Preview) -> None:
        traces, remarks, usable = preview
        self.remarks.setText("\n\n".join(remarks))
        self.open_button.setEnabled(usable)
        self.lanes.set_lanes([name for name, _, _ in traces] or [""])
        for lane, (_, unit, signal) in enumerate(traces):
            seconds = len(signal.values) / signal.rate_hz
            self.lanes.draw(lane, *signal.outline(0, seconds), unit)
            self.lanes.setXRange(0, seconds, padding=0)

    def _open(self) -> None:
        options = self._options()

        def done(recording: Recording) -> None:
            self.accept()
            self._opened(recording, options)

        run_with_progress(self, "Opening", lambda _: open_recording(self._path, options), done, can_cancel=False)


def _read_preview(path: Path, options: ReadOptions) -> _Preview:
    with open_recording(path, options) as recording:
        info, values = recording.info, recording.array(0, _PREVIEW_SAMPLES)
    traces = [
        (f"{c.role or '-'}: {c.name[:10]}", c.unit, Signal(0.0, info.rate_hz, x))
        for c, x in zip(info.channels, values.T, strict=True)
    ]
    remarks = [
        f"{len(traces)} channels, {recording.duration_s:.6g} s at {info.rate_hz:.6g} Hz.",
        *recording.warnings,
    ]
    try:
        check_analysable(info)
    except UserError as error:
        return traces[:_PREVIEW_CHANNELS], [str(error), *remarks], False
    return traces[:_PREVIEW_CHANNELS], remarks, True
