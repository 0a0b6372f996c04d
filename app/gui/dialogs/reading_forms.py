"""The fields that say what a recording or a label table leaves unsaid."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QLineEdit, QWidget

from app.gui import prompts
from app.gui.dialogs.frame import PathField, form
from app.gui.widgets import choice, choose, icon_button, optional_number
from app.recordings.decisions import Question
from app.recordings.interpreting.names import G_PER_UNIT, VOLTS_PER_UNIT
from app.recordings.labels.choices import LabelChoices
from app.recordings.labels.options import UNITS
from app.recordings.labels.table_files import TABLE_SUFFIXES
from app.recordings.recording import FASTEST_HZ, ReadOptions
from app.screening.devices.rigs import available_rigs

_TABLE_KINDS = f"Label tables ({' '.join(f'*{suffix}' for suffix in TABLE_SUFFIXES)});;All files (*)"
_FASTEST_VIDEO_FPS = 10_000


class OptionForm(QWidget):
    changed = Signal()

    def __init__(self, fields: dict[str, tuple[str, QWidget]]) -> None:
        """Each field with its title, by the option that a reader's Question names."""
        super().__init__()
        self.fields = {option: field for option, (_, field) in fields.items()}
        self._form = form(*fields.values())
        self._form.setContentsMargins(0, 0, 0, 0)
        self.setLayout(self._form)
        for field in self.fields.values():
            if isinstance(field, QComboBox):
                field.activated.connect(self.changed)
            elif isinstance(field, QLineEdit | QDoubleSpinBox):
                field.editingFinished.connect(self.changed)

    def answer(self, question: Question, value: str) -> None:
        """A question about another form's field is passed over."""
        field = self.fields.get(question.option)
        if isinstance(field, QComboBox):
            choose(field, value)
        elif isinstance(field, QDoubleSpinBox):
            field.setValue(float(value))
        elif isinstance(field, QLineEdit):
            if question.option == "label-columns" and field.text().strip():
                value = f"{field.text().strip()},{value}"  # the columns that are settled stay so
            field.setText(value)

    def point_at(self, question: Question) -> None:
        field = self.fields.get(question.option)
        if field:
            field.setFocus()
        if isinstance(field, QLineEdit | QDoubleSpinBox):
            field.selectAll()


class RecordingForm(OptionForm):
    def __init__(self) -> None:
        self._rigs = available_rigs()[0]
        self.rate = optional_number(FASTEST_HZ, "from the file", " Hz", 3)
        self.channels = QLineEdit(placeholderText="in order, such as ap,si,-,mic")
        self.units = choice([("from the file", None), *((unit, unit) for unit in (*G_PER_UNIT, *VOLTS_PER_UNIT))])
        self.rig = choice([("none (needed only for volts)", None), *((r.name, key) for key, r in self._rigs.items())])
        self.variable = QLineEdit(placeholderText="MATLAB variable, TDMS group or run")
        super().__init__(
            {
                "rate": ("&Rate", self.rate),
                "channels": ("&Channels", self.channels),
                "units": ("&Units", self.units),
                "rig": ("Ri&g", self.rig),
                "variable": ("&Variable", self.variable),
            }
        )

    def options(self) -> ReadOptions:
        return ReadOptions(
            rate_hz=self.rate.value() or None,
            channels=self.channels.text().strip() or None,
            units=self.units.currentData(),
            variable=self.variable.text().strip() or None,
            rig=self._rigs.get(self.rig.currentData()),
        )


class LabelForm(OptionForm):
    def __init__(self, folder: Path, participant: QWidget, without_table: str) -> None:
        """`folder` is where to browse from. `without_table` says what holds while no table is named."""
        self._folder = folder
        self.table = PathField(
            "Label table", without_table, icon_button("folder", "Choose a label table", self._browse)
        )
        self.unit = choice([("from the table", None), *((unit, unit) for unit in UNITS)])
        self.fps = optional_number(_FASTEST_VIDEO_FPS, "from the table", " a second", 3)
        self.columns = QLineEdit(placeholderText="such as onset=t1,offset=t2,pas=final")
        self.sheets = QLineEdit(placeholderText="of a workbook, such as Rater 1,Rater 2")
        self.rows = QLineEdit(placeholderText="all, or such as visit=2")
        super().__init__(
            {
                "labels": ("&Label table", self.table),
                "participant": ("&Participant", participant),
                "label-unit": ("&Time unit", self.unit),
                "fps": ("&Frame rate", self.fps),
                "label-columns": ("Colu&mns", self.columns),
                "label-sheet": ("S&heets", self.sheets),
                "label-rows": ("Ro&ws", self.rows),
            }
        )
        self.table.changed.connect(self.changed)

    def choices(self, participant: str = "") -> LabelChoices:
        return LabelChoices(
            table=self.table.path,
            participant=participant,
            unit=self.unit.currentData(),
            fps=self.fps.value() or None,
            columns=self.columns.text().strip(),
            sheets=self.sheets.text().strip(),
            rows=self.rows.text().strip(),
        )

    def _browse(self) -> None:
        prompts.choose_to_open(self.window(), "Choose a label table", self._folder, _TABLE_KINDS, self.table.set_path)
