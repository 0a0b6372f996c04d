"""The fields that say what a recording or a label table leaves unsaid."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QLineEdit, QWidget

from app.exchange.decisions import Question
from app.exchange.interpreting.names import G_PER_UNIT, VOLTS_PER_UNIT
from app.exchange.labels.choices import LabelChoices
from app.exchange.labels.options import UNITS, LabelOptions
from app.exchange.labels.table_files import TABLE_SUFFIXES
from app.exchange.mapping import ImportMapping, load_mapping
from app.exchange.read_options import ReadOptions
from app.gui import prompts
from app.gui.dialogs.frame import PathField, form, tell_error
from app.gui.widgets import choice, choose, icon_button, optional_number
from app.screening.devices.rigs import available_rigs
from app.session.recording import FASTEST_HZ
from dsp_core.errors import UserError

MAPPING_KINDS = "Mappings (*.json)"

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
        """Fill the answer into the question's field. A question about another form's field is passed over."""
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


class MappingField(PathField):
    """The path of a saved mapping, or the title of one that is not saved. `chosen` gives each new mapping."""

    chosen = Signal(object)

    def __init__(self, folder: Path) -> None:
        super().__init__("Mapping", "none", icon_button("folder", "Choose a saved mapping", self._browse))
        self.mapping: ImportMapping | None = None
        self._folder = folder
        self._title = ""
        self.changed.connect(self._load)

    def use(self, mapping: ImportMapping | None, title: str) -> None:
        self.mapping = mapping
        self._title = title
        self.box.setText(title)
        self.chosen.emit(mapping)

    def _load(self) -> None:
        """Read the file that was named. One that cannot be used leaves the field as it was."""
        if self.box.text() == self._title:
            return
        try:
            self.use(load_mapping(self.path) if self.path else None, self.box.text())
        except UserError as error:
            self.box.setText(self._title)
            tell_error(self.window(), error)

    def _browse(self) -> None:
        prompts.choose_to_open(self.window(), "Choose a saved mapping", self._folder, MAPPING_KINDS, self.set_path)


class RecordingForm(OptionForm):
    def __init__(self, folder: Path, label_form: "LabelForm") -> None:
        """`folder` is where to browse from. A chosen mapping also fills in `label_form`."""
        self._rigs = available_rigs()[0]
        self._label_form = label_form
        self.mapping = MappingField(folder)
        self.rate = optional_number(FASTEST_HZ, "from the file", " Hz", 3)
        self.channels = QLineEdit(placeholderText="in order, such as ap,si,-,mic")
        self.units = choice([("from the file", None), *((unit, unit) for unit in (*G_PER_UNIT, *VOLTS_PER_UNIT))])
        self.rig = choice([("none (needed only for volts)", None), *((r.name, key) for key, r in self._rigs.items())])
        self.variable = QLineEdit(placeholderText="MATLAB variable, TDMS group or run")
        super().__init__(
            {
                "mapping": ("Mappi&ng", self.mapping),
                "rate": ("&Rate", self.rate),
                "channels": ("&Channels", self.channels),
                "units": ("&Units", self.units),
                "rig": ("Ri&g", self.rig),
                "variable": ("&Variable", self.variable),
            }
        )
        self.mapping.chosen.connect(self._follow)

    def options(self) -> ReadOptions:
        return ReadOptions(
            rate_hz=self.rate.value() or None,
            channels=self.channels.text().strip() or None,
            units=self.units.currentData(),
            variable=self.variable.text().strip() or None,
            rig=self._rigs.get(self.rig.currentData()),
            mapping=self.mapping.mapping,
        )

    def _follow(self, mapping: ImportMapping | None) -> None:
        """Clear the earlier answers, which would prevail over a new mapping."""
        if mapping:
            self.rate.setValue(0)
            self.channels.clear()
            choose(self.units, None)
            self.variable.clear()
            self._label_form.fill(mapping.labels)
        source = "from the mapping" if mapping else "from the file"
        self.rate.setSpecialValueText(source)
        self.units.setItemText(0, source)
        self.changed.emit()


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

    def fill(self, options: LabelOptions) -> None:
        choose(self.unit, options.unit)
        self.fps.setValue(options.fps or 0)
        self.columns.setText(",".join(f"{field}={column}" for field, column in options.columns.items()))
        self.sheets.setText(options.sheet or "")
        self.rows.setText(options.rows or "")

    def _browse(self) -> None:
        prompts.choose_to_open(self.window(), "Choose a label table", self._folder, _TABLE_KINDS, self.table.set_path)
