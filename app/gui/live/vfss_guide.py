"""The keys of an X-ray swallow study (VFSS): what the next bolus is, when it is given, and sync marks."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout

from app.exam.boluses import BOLUS, boluses_in
from app.exam.protocol import IDDSI, describe_bolus
from app.gui import keys
from app.gui.live.guide import MarkingGuide
from app.gui.widgets import Button, button, column, numbered_shortcuts, row, shortcut
from app.screening.live.screening import LiveScreening

MANUAL_SYNC = "key"  # the text of a sync mark that a person made

_POSTURES = ("neutral", "chin tuck", "head left", "head right", "reclined")
_VOLUMES_ML = (None, 1.0, 3.0, 5.0, 10.0, 15.0, 20.0)  # None: not measured, as with a cup or a bite
_LEVELS_IN_A_ROW = 3


class VfssGuide(MarkingGuide):
    """One key a mark."""

    def __init__(self, screening: LiveScreening) -> None:
        super().__init__(screening)
        self._iddsi: int | None = 0  # None: saliva
        self._posture = _POSTURES[0]
        self._volume_ml: float | None = None
        self.bolus = self._marking_button("Bolus", keys.PEDAL_NEXT, "bolus", self._press_next, primary=True)
        self.sync = self._marking_button("Sync", keys.SYNC, "sync", partial(self._mark, "sync", MANUAL_SYNC))
        self.buttons = [self.bolus, *self.signs, self.sync]
        self._levels = self._level_buttons()
        grid = QGridLayout()
        grid.setSpacing(4)
        for place, control in enumerate(self._levels.values()):
            grid.addWidget(control, *divmod(place, _LEVELS_IN_A_ROW))
        volume = self._marking_button("Volume", keys.VOLUME, "", self._next_volume, large=False)
        posture = self._marking_button("Posture", keys.POSTURE, "", self._next_posture, large=False)
        self.setLayout(column(self.title, None, grid, row(volume, posture, None)))
        for control in self.findChildren(Button):  # each has its key, and a stray Enter must mark nothing
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._describe_next()
        self.tick()

    def _level_buttons(self) -> dict[int | None, Button]:
        def choose(level: int | None) -> None:
            self._click(partial(self._set_consistency, level))

        titles: dict[int | None, str] = {
            level: f"{name.capitalize()}  ({press})"
            for level, (name, press) in enumerate(zip(IDDSI, keys.CONSISTENCY.presses, strict=True))
        }
        titles[None] = f"Saliva  ({keys.SALIVA.shown})"
        numbered_shortcuts(self, keys.CONSISTENCY, choose)
        shortcut(self, keys.SALIVA, partial(choose, None))
        controls = {level: button(title, partial(choose, level)) for level, title in titles.items()}
        for control in controls.values():
            control.setCheckable(True)
        return controls

    def _press_next(self) -> None:
        if self._is_double_press():
            return
        number = len(boluses_in(self.marks.made)) + 1
        self._mark(BOLUS, str(number), iddsi=self._iddsi, volume_ml=self._volume_ml, posture=self._posture)
        self.bolus_begun.emit()

    def _set_consistency(self, level: int | None) -> None:
        self._iddsi = level
        self._note_change("consistency", describe_bolus(level, None, ""))

    def _next_posture(self) -> None:
        self._posture = _POSTURES[(_POSTURES.index(self._posture) + 1) % len(_POSTURES)]
        self._note_change("posture", self._posture)

    def _next_volume(self) -> None:
        self._volume_ml = _VOLUMES_ML[(_VOLUMES_ML.index(self._volume_ml) + 1) % len(_VOLUMES_ML)]
        self._note_change("volume", f"{self._volume_ml:g} mL" if self._volume_ml else "not measured")

    def _note_change(self, kind: str, text: str) -> None:
        self._mark(kind, text)
        self._describe_next()

    def _describe_next(self) -> None:
        self.title.setText(f"Next: {describe_bolus(self._iddsi, self._volume_ml, self._posture)}")
        for level, control in self._levels.items():
            control.setChecked(level == self._iddsi)
