"""For the curious: how each member of the classifier voted, and each feature's value beside the training medians."""

from PySide6.QtWidgets import QWidget

from app.gui.widgets import Table, column, label
from app.reports.feature_names import feature_name_and_unit
from app.session.annotations import Swallow
from models.safety.model_file import Classifier


class DetailsView(QWidget):
    """`signal_units` gives the unit of each role's signal, where that is not g."""

    def __init__(self) -> None:
        super().__init__()
        self.signal_units: dict[str, str] = {}
        self.votes = label()
        self.features = Table(["Feature", "Value", "Unit", "Safe median", "Unsafe median", ""], "Features")
        layout = column(self.votes, (self.features, 1))
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self.show_swallow(None, None)

    def show_swallow(self, swallow: Swallow | None, classifier: Classifier | None) -> None:
        """Show a swallow's votes and features. The features that the classifier uses come first."""
        self.votes.setText(_votes_text(swallow, classifier))
        values = swallow.features if swallow else {}
        trained_on = classifier.training if classifier else {}
        rows = []
        for name in sorted(values, key=lambda name: name not in trained_on):
            title, unit = feature_name_and_unit(name, self.signal_units.get(name.partition("_")[0], ""))
            cells = [title, f"{values[name]:.3g}", unit, "", "", ""]
            if seen := trained_on.get(name):
                is_within = seen.lowest <= values[name] <= seen.highest
                remark = "" if is_within else "outside the training range"
                cells[3:] = [f"{seen.safe_median:.3g}", f"{seen.unsafe_median:.3g}", remark]
            rows.append(cells)
        self.features.set_rows(rows)


def _votes_text(swallow: Swallow | None, classifier: Classifier | None) -> str:
    if swallow is None:
        return "A swallow's votes and features appear here."
    if not (classifier and swallow.votes):
        return "The classifier did not vote."
    return " ".join(
        f"{member.name.capitalize()} votes {swallow.votes.get(member.name)} (reputation {member.reputation:.2f})."
        for member in classifier.members
    )
