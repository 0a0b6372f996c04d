"""Help without a network: the table of keys, and the manual that ships with the program."""

from itertools import product
from pathlib import Path

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextBlock, QTextCursor, QTextDocument, QTextFormat, QTextFrameFormat, QTextTable
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from app.gui import keys
from app.gui.theme import GAP, MARGIN, SMALLEST_WINDOW
from app.gui.widgets import Banner, button, column, label, row, shortcut

KEYS_PAGE = "keys"
# In the order of the list. Any other page of the manual comes after them.
_FIRST_PAGES = ("start", "bedside", "results", "sensors", "vfss", "review", "research-window", "training", "hardware")
_PICTURE_WIDTH = 760
_MOST_LISTED_PRESSES = 4


def manual_folder() -> Path:
    """Return the manual's folder: the copy in a wheel or the frozen build, or else a clone's docs."""
    packaged = Path(__file__).with_name("manual")
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "docs"


def keys_page() -> str:
    """Return the help page that lists the keys, as Markdown."""
    lines = ["# Keys", "", "A key means the same on every screen. Tab moves between controls, and Enter presses one."]
    for group in dict.fromkeys(key.group for key in keys.ALL):
        lines += ["", f"## {group}", "", "| Key | What it does |", "|---|---|"]
        lines += [f"| {_presses(key)} | {key.meaning} |" for key in keys.ALL if key.group == group]
    return "\n".join(lines)


def _presses(key: keys.Key) -> str:
    if len(key.presses) > _MOST_LISTED_PRESSES:
        return f"`{key.presses[0]}` to `{key.presses[-1]}`"
    return " or ".join(f"`{press}`" for press in key.presses)


def _read_pages() -> dict[str, str]:
    """Return each page's Markdown, by its file's stem."""
    paths = {path.stem: path for path in sorted(manual_folder().glob("*.md"))}
    names = dict.fromkeys([*(name for name in _FIRST_PAGES if name in paths), *paths])
    return {KEYS_PAGE: keys_page()} | {name: paths[name].read_text(encoding="utf-8") for name in names}


class HelpWindow(QDialog):
    """It is not modal, so that it can stay open beside the work."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._pages = _read_pages()
        self.search = QLineEdit(placeholderText=f"Search  ({keys.SEARCH.shown})", clearButtonEnabled=True)
        self.search.setAccessibleName("Search the manual")
        self.contents = QListWidget()
        self.contents.setAccessibleName("Pages of the manual")
        self.contents.setFixedWidth(250)
        self.contents.setWordWrap(True)
        self.contents.setSpacing(2)
        self.contents.addItems([text.partition("\n")[0].lstrip("# ") for text in self._pages.values()])
        self.text = _Browser()
        self.remark = label(dim=True, wrap=False, shrinks=True)
        close = button("Close", self.reject)
        close.setAutoDefault(False)  # Enter belongs to the search
        self.warning = Banner("notice")
        layout = column(
            self.warning,
            (row(column(self.search, (self.contents, 1)), (self.text, 1)), 1),
            row((self.remark, 1), close),
        )
        layout.setContentsMargins(MARGIN, MARGIN, MARGIN, MARGIN)
        self.setLayout(layout)
        self.search.setFixedWidth(self.contents.width())
        self.setWindowTitle("Swallowscope help")
        self.resize(1100, SMALLEST_WINDOW[1] - 10)
        self.contents.currentRowChanged.connect(self._show_row)
        self.search.textChanged.connect(self._filter_pages)
        self.search.returnPressed.connect(self._find_next)
        self.text.anchorClicked.connect(self._follow)
        shortcut(self, keys.SEARCH, self.search.setFocus)

    def show_page(self, name: str) -> None:
        self.search.clear()
        names = list(self._pages)
        self.contents.setCurrentRow(names.index(name) if name in names else 0)

    def warn_of_pedal(self, *, is_recording: bool) -> None:
        text = "The recording goes on. Page Down and Page Up still mark, so scroll with the arrow keys or the wheel."
        self.warning.say(text if is_recording else "")

    def _show_row(self, at: int) -> None:
        if at >= 0:
            self.text.show_markdown(list(self._pages.values())[at])
            self.text.find(self.search.text().strip())

    def _filter_pages(self) -> None:
        """List only the pages that hold the words searched for."""
        words = self.search.text().strip().casefold()
        holding = [at for at, text in enumerate(self._pages.values()) if words in " ".join(text.casefold().split())]
        for at in range(self.contents.count()):
            self.contents.setRowHidden(at, at not in holding)
        self.remark.setText("" if holding else "No page has those words.")
        if holding and self.contents.currentRow() not in holding:
            self.contents.setCurrentRow(holding[0])
        elif holding:
            self.text.moveCursor(QTextCursor.MoveOperation.Start)
            self.text.find(words)

    def _find_next(self) -> None:
        """Go to the next match on this page, or else on the next page that is listed."""
        if self.text.find(self.search.text().strip()):
            return
        listed = [at for at in range(self.contents.count()) if not self.contents.isRowHidden(at)]
        later = [at for at in listed if at > self.contents.currentRow()]
        for at in (later or listed)[:1]:
            self.contents.setCurrentRow(-1)
            self.contents.setCurrentRow(at)

    def _follow(self, link: QUrl) -> None:
        name = Path(link.path()).stem
        if not link.isRelative() or (name and name not in self._pages):
            self.remark.setText(f"That is outside the manual: {link.toString()}")
            return
        if name:
            self.show_page(name)
        self.text.scroll_to_heading(link.fragment())


class _Browser(QTextBrowser):
    def __init__(self) -> None:
        super().__init__(openLinks=False)
        self.setAccessibleName("The page")
        self.document().setDocumentMargin(MARGIN)

    def show_markdown(self, text: str) -> None:
        self.setMarkdown(text)
        for frame in self.document().rootFrame().childFrames():
            if isinstance(frame, QTextTable):
                style = frame.format()
                style.setCellPadding(4)
                style.setBorder(0)
                frame.setFormat(style)
                self._rule_rows(frame)
        for block in self._blocks()[1:]:
            cursor = QTextCursor(block)
            spacing = block.blockFormat()
            is_code = spacing.hasProperty(QTextFormat.Property.BlockCodeFence)
            if not cursor.currentTable() and not is_code:
                spacing.setTopMargin(2 * MARGIN if spacing.headingLevel() else GAP)
                spacing.setBottomMargin(GAP)
                cursor.setBlockFormat(spacing)

    def scroll_to_heading(self, anchor: str) -> None:
        """Scroll to a heading. `anchor` is the heading as a link spells it, such as what-has-run-where."""
        for heading in self._blocks():
            if heading.blockFormat().headingLevel() and _letters(heading.text()) == _letters(anchor):
                top = self.document().documentLayout().blockBoundingRect(heading).top()
                self.verticalScrollBar().setValue(round(top))

    def _blocks(self) -> list[QTextBlock]:
        return [self.document().findBlockByNumber(number) for number in range(self.document().blockCount())]

    def _rule_rows(self, table: QTextTable) -> None:
        for at, across in product(range(table.rows()), range(table.columns())):
            cell = table.cellAt(at, across)
            style = cell.format().toTableCellFormat()
            style.setBottomBorder(1)
            style.setBottomBorderStyle(QTextFrameFormat.BorderStyle.BorderStyle_Solid)
            style.setBottomBorderBrush(self.palette().mid())
            cell.setFormat(style)

    def loadResource(self, kind: int, name: QUrl | str) -> QImage | None:
        """Load one of the manual's own pictures, at a width that fits. Nothing else is loaded."""
        if kind != QTextDocument.ResourceType.ImageResource:
            return None
        picture = QImage(str(manual_folder() / "images" / QUrl(name).fileName()))
        if picture.isNull():
            return None
        width = min(picture.width(), round(_PICTURE_WIDTH * self.devicePixelRatioF()))
        picture = picture.scaledToWidth(width, Qt.TransformationMode.SmoothTransformation)
        picture.setDevicePixelRatio(self.devicePixelRatioF())
        return picture


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text.casefold()))
