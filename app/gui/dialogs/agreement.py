"""Show how well the raters of a session or a cohort agree."""

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QDialog, QHeaderView, QWidget

from app.files import write_text
from app.gui import prompts
from app.gui.dialogs.frame import save_as
from app.gui.jobs import Progress, run_with_progress
from app.gui.widgets import Table, button, choice, column, heading, label, row, scrolling

if TYPE_CHECKING:
    from app.research.rater_agreement import Agreement

_MOST_TOLD = 5  # of the reasons why there is nothing to show


def show_agreement(parent: QWidget, paths: list[Path]) -> None:
    """Measure and show how well the raters agree. `paths` are sessions, or folders of them."""

    def work(progress: Progress) -> "Agreement":
        from app.research.rater_agreement import measure_agreement  # it imports statsmodels, which is slow

        return measure_agreement(paths, progress)

    def show(found: "Agreement") -> None:
        if found.pairs:
            prompts.show(AgreementDialog(parent, found, paths[0].parent))
        else:
            lines = [found.lead, *found.failures[:_MOST_TOLD], *found.warnings[:_MOST_TOLD]]
            prompts.tell(parent, "\n".join(lines), is_error=False)

    run_with_progress(parent, "Comparing the raters", work, show)


class AgreementDialog(QDialog):
    def __init__(self, parent: QWidget, found: "Agreement", folder: Path) -> None:
        from app.research.rater_agreement import AGREEMENT_NOTE, agreement_rows

        super().__init__(parent)
        self._found = found
        self._folder = folder
        self._rows = [agreement_rows(pair) for pair in found.pairs]
        self.pair = choice((" and ".join(pair.raters), number) for number, pair in enumerate(found.pairs))
        self.pair.setAccessibleName("Pair of raters")
        self.pair.currentIndexChanged.connect(self._show_pair)
        self.measures = Table(self._rows[0][0], "Measures of agreement")
        self.scores = Table(["PAS", *map(str, range(1, 9))], "How often each pair of scores was given")
        self.scores.horizontalHeader().setStretchLastSection(False)
        self.scores.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.scores.setFixedHeight(8 * self.scores.verticalHeader().defaultSectionSize() + 40)
        self._scores_caption = label(bold=True)
        cautions = [label(text) for text in (*found.failures, *found.warnings)]
        notes = scrolling(column(*cautions, label(AGREEMENT_NOTE, dim=True), None))
        notes.setAccessibleName("Cautions")
        self.setLayout(
            column(
                row(heading("Agreement of"), self.pair, (label(found.lead, dim=True), 1)),
                (row((self.measures, 3), (column(self._scores_caption, self.scores, (notes, 1)), 2)), 1),
                row(None, button("Save as JSON…", self._ask_to_save, icon="export"), button("Close", self.accept)),
            )
        )
        self.setWindowTitle("Agreement between raters")
        self.resize(1040, 600)
        self._show_pair()

    def _show_pair(self) -> None:
        number = self.pair.currentIndex()
        pair = self._found.pairs[number]
        self.measures.set_rows(self._rows[number][1:])
        self._scores_caption.setText(f"Scores by {pair.raters[0]} (rows) and {pair.raters[1]} (columns)")
        counts = enumerate(pair.pas.counts, start=1)
        self.scores.set_rows([[str(pas), *(str(count or "·") for count in line)] for pas, line in counts])

    def _ask_to_save(self) -> None:
        write = partial(write_text, text=json.dumps(self._found.as_json(), indent=2) + "\n", overwrite=True)
        save_as(self, "Save the agreement", self._folder / "agreement.json", "JSON (*.json)", write)
