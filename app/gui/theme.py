"""The one visual language, in light and dark: sizes, colours and the look of each kind of control.

Safe is blue, not green: it suits any colour vision, and does not look like clearance. Green is for a good signal only.
"""

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QAbstractButton, QApplication

from app.gui.icons import WIDTH_BEFORE_TEXT, icon

# What 1920 x 1080 at 150% leaves inside a window, less its title and the taskbar. Every screen must fit this.
SMALLEST_WINDOW = (1240, 630)

# In pixels. Text has three sizes; only what is read from across a room is larger.
TITLE = 22
HEADING = 16
BODY = 13
GAP = 8
MARGIN = 12

# Each takes white text in either theme.
COLOURS = {
    "safe": "#0b66a3",
    "unsafe": "#b93300",
    "undetermined": "#5f6670",
    "idle": "#3c434d",
    "alarm": "#b3001b",
    "recording": "#c8102e",
    "good": "#1a7343",
    "notice": "#7a5200",
    "swallow": "#7b52b9",
    "other": "#a8821a",
    "gap": "#b3001b",
}
OUTCOME_TONES = {"refer": "unsafe", "inconclusive": "notice", "no_sign": "idle"}  # none may look like clearance

_Role = QPalette.ColorRole
_PALETTES = {  # light, dark
    (_Role.Window,): ("#eef0f3", "#22252a"),
    (_Role.Base, _Role.ToolTipBase): ("#ffffff", "#16181c"),
    (_Role.AlternateBase,): ("#f5f6f8", "#1d2025"),
    (_Role.Button,): ("#fbfbfc", "#353a42"),
    (_Role.WindowText, _Role.Text, _Role.ButtonText, _Role.ToolTipText): ("#16181c", "#e9ebee"),
    (_Role.PlaceholderText,): ("#585f69", "#a8afb9"),
    (_Role.Mid,): ("#c5c9d0", "#4a505a"),
    (_Role.Highlight, _Role.Accent): ("#2f5fa8", "#3d6fc0"),
    (_Role.Link,): ("#2f5fa8", "#8db4f2"),
    (_Role.HighlightedText,): ("#ffffff", "#ffffff"),
}
_DISABLED = "#858b94"

# `tone` colours a widget, `card` frames it, `current` stresses that frame, and
# `primary` marks the one button that a screen leads to.
_STYLE = """
QPushButton {{ background: {button}; border: 1px solid {line}; border-radius: 5px; padding: 4px 9px; }}
QPushButton:hover {{ border-color: {link}; }}
QPushButton:pressed, QPushButton:checked {{ background: {tint}; border-color: {link}; }}
QPushButton:checked {{ border-width: 2px; padding: 3px 8px; }}
QPushButton[primary="true"] {{ background: {accent}; color: white; border-color: {accent}; }}
QPushButton:focus {{ border: 2px solid {text}; padding: 3px 8px; }}
QPushButton:disabled {{ background: transparent; color: {disabled}; border-color: {line}; }}
QPushButton[hasMenu="true"] {{ padding-right: 18px; }}
QPushButton::menu-indicator {{ subcontrol-position: right center; right: 5px; }}
QLineEdit, QPlainTextEdit {{ background: {base}; border: 1px solid {line}; border-radius: 4px; padding: 2px; }}
QLineEdit:focus, QPlainTextEdit:focus, QTableView:focus, QTextBrowser:focus {{ border: 1px solid {link}; }}
QComboBox {{ background-color: {base}; selection-background-color: {accent}; selection-color: white; }}
QLineEdit:disabled {{ background: transparent; }}
QAbstractSpinBox QLineEdit, QComboBox QLineEdit {{ background: transparent; border: 0; padding: 0; }}
*[card="true"] {{ background: {base}; border: 1px solid {line}; border-radius: 8px; }}
*[current="true"] {{ border: 2px solid {link}; }}
QHeaderView::section {{ background: {base}; color: {dim}; border: 0; border-bottom: 1px solid {line}; padding: 4px; }}
"""
_TONE = """
*[tone="{name}"] {{ background: {colour}; border: 0; border-radius: 6px; }}
QLabel[tone="{name}"], *[tone="{name}"] QLabel {{ color: white; }}
"""


def apply_theme(name: str) -> None:
    """Apply a theme to the whole application. `name` is light, dark or system."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    system_is_dark = QApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
    palette = _palette(is_dark=name == "dark" or (name == "system" and system_is_dark))
    style = _style_sheet(palette)
    if style == application.styleSheet():
        return
    if not application.styleSheet():
        QApplication.setAttribute(Qt.ApplicationAttribute.AA_UseStyleSheetPropagationInWidgetStyles)
        QApplication.setStyle("Fusion")
        font = QApplication.font()
        font.setPixelSize(BODY)
        QApplication.setFont(font)
    QApplication.setPalette(palette)
    application.setStyleSheet(style)
    for widget in QApplication.allWidgets():
        if isinstance(widget, QAbstractButton) and widget.property("iconName"):
            set_icon(widget, widget.property("iconName"))


def set_icon(control: QAbstractButton, name: str) -> None:
    """Give a button an icon, which is drawn again when the theme changes."""
    colour = "white" if control.property("primary") else QApplication.palette().buttonText().color().name()
    control.setProperty("iconName", name)
    is_before_text = bool(control.text())
    height = control.iconSize().height()
    control.setIconSize(QSize(round(height * WIDTH_BEFORE_TEXT) if is_before_text else height, height))
    control.setIcon(icon(name, colour, _DISABLED, is_before_text=is_before_text))


def _palette(*, is_dark: bool) -> QPalette:
    button = QColor(_PALETTES[(_Role.Button,)][is_dark])
    palette = QPalette(button, QColor(_PALETTES[(_Role.Window,)][is_dark]))
    for roles, colours in _PALETTES.items():
        for role in roles:
            palette.setColor(role, QColor(colours[is_dark]))
    for role in (_Role.WindowText, _Role.Text, _Role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(_DISABLED))
    return palette


def _style_sheet(palette: QPalette) -> str:
    accent = palette.color(_Role.Highlight)
    controls = _STYLE.format(
        accent=accent.name(),
        tint=f"rgba({accent.red()}, {accent.green()}, {accent.blue()}, 70)",
        link=palette.color(_Role.Link).name(),
        base=palette.color(_Role.Base).name(),
        button=palette.color(_Role.Button).name(),
        line=palette.color(_Role.Mid).name(),
        text=palette.color(_Role.Text).name(),
        dim=palette.color(_Role.PlaceholderText).name(),
        disabled=_DISABLED,
    )
    return controls + "".join(_TONE.format(name=name, colour=colour) for name, colour in COLOURS.items())
