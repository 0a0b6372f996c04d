"""Light and dark. Safe is blue, not green: it suits any colour vision, and does not look like clearance."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

# Each takes white text in either theme.
COLOURS = {
    "safe": "#0b66a3",
    "unsafe": "#b93300",
    "undetermined": "#5f6670",
    "idle": "#3c434d",
    "alarm": "#b3001b",
    "notice": "#7a5200",
    "swallow": "#7b52b9",
    "other": "#a8821a",
    "gap": "#b3001b",
}

_Role = QPalette.ColorRole
_PALETTES = {  # light, dark
    (_Role.Window,): ("#f2f3f5", "#22252a"),
    (_Role.Base, _Role.ToolTipBase): ("#ffffff", "#16181c"),
    (_Role.AlternateBase,): ("#f5f6f8", "#1d2025"),
    (_Role.Button,): ("#fafafb", "#353a42"),
    (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText): ("#16181c", "#e9ebee"),
    (_Role.PlaceholderText,): ("#626973", "#a0a7b1"),
    (_Role.Mid,): ("#c5c9d0", "#4a505a"),
    (_Role.Highlight, _Role.Accent, _Role.Link): ("#2f5fa8", "#4d7fd0"),
    (_Role.HighlightedText,): ("#ffffff", "#ffffff"),
}


def apply_theme(name: str) -> None:
    dark = name == "dark" or (name == "system" and QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark)
    palette = QPalette(QColor(_PALETTES[(_Role.Button,)][dark]), QColor(_PALETTES[(_Role.Window,)][dark]))
    for roles, colours in _PALETTES.items():
        for role in roles:
            palette.setColor(role, QColor(colours[dark]))
    for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor("#858b94"))
    if QApplication.style().objectName() != "fusion":
        QApplication.setStyle("Fusion")
    QApplication.setPalette(palette)
