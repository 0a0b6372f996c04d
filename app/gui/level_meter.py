"""A bar for each channel's level."""

import time
from collections.abc import Mapping

from PySide6.QtWidgets import QFormLayout, QProgressBar, QWidget

from app.gui.widgets import label
from hardware.roles import ROLE_NAMES, Role

_FALL_PER_S = 50.0  # percent. A bar falls slowly, so that a brief sound can be seen


class LevelMeter(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.bars: dict[Role, QProgressBar] = {}
        self._held: dict[Role, float] = {}
        self._shown_at = time.monotonic()
        self._rows = QFormLayout(self, verticalSpacing=2)
        self._rows.setContentsMargins(0, 0, 0, 0)

    def show_levels(self, levels: Mapping[Role, float]) -> None:
        """Show each channel's level, which is from 0 to 1."""
        if list(levels) != list(self.bars):
            self._make_bars(levels)
        fall = _FALL_PER_S * (time.monotonic() - self._shown_at)
        self._shown_at = time.monotonic()
        for role, level in levels.items():
            self._held[role] = max(100 * level, self._held[role] - fall)
            self.bars[role].setValue(round(self._held[role]))

    def _make_bars(self, levels: Mapping[Role, float]) -> None:
        while self._rows.rowCount():
            self._rows.removeRow(0)
        self._held = dict.fromkeys(levels, 0.0)
        self.bars = {role: QProgressBar(textVisible=False) for role in levels}
        for role, bar in self.bars.items():
            bar.setAccessibleName(f"Level of {ROLE_NAMES[role]}")
            bar.setFixedHeight(14)
            self._rows.addRow(label(f"{ROLE_NAMES[role]} level", wrap=False), bar)
