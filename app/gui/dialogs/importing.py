"""Open a file of another format: preview its traces, show what was decided and why, and ask what it leaves open."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtWidgets import QDialog, QFormLayout, QFrame, QLineEdit, QListWidget, QScrollArea, QWidget

from app.gui.jobs import Latest, run_with_progress
from app.gui.lanes import Lanes
from app.gui.widgets import Banner, Table, button, choice, choose, column, label, optional_number, panel, row
from app.recordings.decisions import Decision, Question, decisions_of
from app.recordings.interpreting.names import G_PER_UNIT, VOLTS_PER_UNIT
from app.recordings.opening import open_recording
from app.recordings.recording import FASTEST_HZ, ReadOptions, Recording
from app.research.stages import Signal
from app.screening.devices.rigs import available_rigs
from app.screening.pipeline.channels import check_analysable
from app.wording import counted
from dsp_core.errors import UserError

_PREVIEW_SAMPLES = 300_000
_PREVIEW_CHANNELS = 6


@dataclass(frozen=True)
class _Trace:
    title: str
    unit: str
    signal: Signal


@dataclass(frozen=True)
class _Preview:
    traces: Sequence[_Trace] = ()
    remarks: Sequence[str] = ()
    decisions: Sequence[Decision] = ()
    question: Question | None = None
    can_open: bool = False


class ImportDialog(QDialog):
    def __init__(self, parent: QWidget, path: Path, opened: Callable[[Recording, ReadOptions], object]) -> None:
        super().__init__(parent)
        self._path = path
        self._opened = opened
        self._rigs = available_rigs()[0]
        self._previewed: ReadOptions | None = None
        self._question: Question | None = None
        self._loader = Latest(self, self._show_if_current, lambda message: self._show(_Preview(remarks=[message])))
        self.rate = optional_number(FASTEST_HZ, "from the file", " Hz", 3)
        self.channels = QLineEdit(placeholderText="such as ap,si,-,mic")
        self.variable = QLineEdit(placeholderText="MATLAB variable, TDMS group or run")
        self.units = choice([("from the file", None), *((unit, unit) for unit in (*G_PER_UNIT, *VOLTS_PER_UNIT))])
        self.rig = choice([("none", None), *((rig.name, key) for key, rig in self._rigs.items())])
        self.banner = Banner("notice")
        self.answers = QListWidget()
        self._use_button = button("Use this &answer", self._answer)
        self._asking = panel(column((self.answers, 1), row(self._use_button, None)))
        self.lanes = Lanes()
        self.decisions = Table(["What", "Read as", "From"], "What was decided")
        self.remarks = label()
        self.open_button = button("&Open", self._open)
        self._lay_out()
        for box in (self.rate, self.channels, self.variable):
            box.editingFinished.connect(self._preview)
        for menu in (self.units, self.rig):
            menu.activated.connect(self._preview)
        self.answers.itemSelectionChanged.connect(
            lambda: self._use_button.setEnabled(bool(self.answers.selectedItems()))
        )
        self.answers.itemActivated.connect(self._answer)
        self._preview()

    def _lay_out(self) -> None:
        self.answers.setAccessibleName("Answers")
        self.answers.setWordWrap(True)
        self.answers.setSpacing(3)
        form = QFormLayout()
        for title, box in (
            ("&Rate (--rate)", self.rate),
            ("&Channels (--channels)", self.channels),
            ("&Units (--units)", self.units),
            ("Ri&g, for volts (--rig)", self.rig),
            ("&Variable (--variable)", self.variable),
        ):
            form.addRow(title, box)
        remarks = QScrollArea(widgetResizable=True)
        remarks.setFrameShape(QFrame.Shape.NoFrame)
        remarks.setWidget(panel(column(self.remarks, None)))
        side = panel(column(form, (remarks, 1)))
        side.setFixedWidth(420)
        self.setWindowTitle("Open a recording")
        self.setLayout(
            column(
                label(self._path.name, bold=True),
                self.banner,
                (row(side, (column((self._asking, 1), (self.lanes, 3), (self.decisions, 2)), 1)), 1),
                row(None, self.open_button, button("Cancel", self.reject)),
            )
        )
        self.open_button.setDefault(True)
        self.resize(1100, 600)

    def _options(self) -> ReadOptions:
        return ReadOptions(
            rate_hz=self.rate.value() or None,
            channels=self.channels.text().strip() or None,
            units=self.units.currentData(),
            variable=self.variable.text().strip() or None,
            rig=self._rigs.get(self.rig.currentData()),
        )

    def _preview(self) -> None:
        options = self._options()
        if options != self._previewed:
            self._previewed = options
            self._show(_Preview(remarks=["Reading."]))
            self._loader.request(lambda _: (options, _read_preview(self._path, options)))

    def _show_if_current(self, result: tuple[ReadOptions, _Preview]) -> None:
        """What was read with earlier options must not be taken for what Open would give."""
        options, preview = result
        if options == self._previewed:
            self._show(preview)

    def _show(self, preview: _Preview) -> None:
        self.remarks.setText("\n\n".join(preview.remarks))
        self.open_button.setEnabled(preview.can_open)
        self.decisions.set_rows([_as_row(decision) for decision in preview.decisions])
        self.lanes.set_lanes([trace.title for trace in preview.traces] or [""])
        for lane, trace in enumerate(preview.traces):
            seconds = len(trace.signal.values) / trace.signal.rate_hz
            self.lanes.draw(lane, *trace.signal.outline(0, seconds), trace.unit)
            self.lanes.setXRange(0, seconds, padding=0)
        self._ask(preview.question)

    def _ask(self, question: Question | None) -> None:
        """The answers take the place of the traces. None is chosen beforehand, so none is accepted unread."""
        self._question = question
        choices = question.choices if question else []
        self.answers.clear()
        self.answers.addItems([str(answer) for answer in choices])
        self._use_button.setEnabled(False)
        self._asking.setVisible(bool(choices))
        self.lanes.setVisible(not choices)
        self.decisions.setVisible(not choices)
        if question is None:
            self.banner.say("")
            return
        field = question.option.capitalize()
        cure = f"Choose an answer, or fill in {field}." if choices else f"Fill in {field}."
        self.banner.say(f"{question.problem.removeprefix(f'{self._path}: ')} {cure}")
        if choices:
            self.answers.setFocus()
        elif question.option == "rate":
            self.rate.setFocus()
            self.rate.selectAll()

    def _answer(self) -> None:
        if self._question is None or not self.answers.selectedItems():
            return
        value = self._question.choices[self.answers.currentRow()].value
        match self._question.option:
            case "rate":
                self.rate.setValue(float(value))
            case "channels":
                self.channels.setText(value)
            case "units":
                choose(self.units, value)
            case "variable":
                self.variable.setText(value)
        self.setFocus()  # or it would pass to Cancel as the list is hidden, and the same Enter would press that
        self._preview()

    def _open(self) -> None:
        options = self._options()
        if options != self._previewed:
            self._preview()
            return

        def done(recording: Recording) -> None:
            self.accept()
            self._opened(recording, options)

        run_with_progress(self, "Opening", lambda _: open_recording(self._path, options), done, can_cancel=False)


def _as_row(decision: Decision) -> list[str]:
    return [decision.title, f"{decision.value} (a guess)" if decision.is_guess else decision.value, decision.source]


def _read_preview(path: Path, options: ReadOptions) -> _Preview:
    try:
        with open_recording(path, options) as recording:
            values = recording.array(0, _PREVIEW_SAMPLES)
    except Question as question:
        return _Preview(question=question)
    except UserError as error:
        return _Preview(remarks=[str(error)])
    info = recording.info
    with_roles_first = sorted(range(len(info.channels)), key=lambda k: info.channels[k].role is None)
    traces = []
    for k in sorted(with_roles_first[:_PREVIEW_CHANNELS]):
        channel = info.channels[k]
        title = f"{channel.role or '-'}: {channel.name[:10]}"
        traces.append(_Trace(title, channel.unit, Signal(0.0, info.rate_hz, values[:, k])))
    remarks = [f"{counted(len(info.channels), 'channel')}, {recording.duration_s:.6g} s at {info.rate_hz:.6g} Hz."]
    remarks += recording.warnings
    try:
        check_analysable(info)
    except UserError as error:
        return _Preview(traces, [str(error), *remarks], decisions_of(recording))
    return _Preview(traces, remarks, decisions_of(recording), can_open=True)
