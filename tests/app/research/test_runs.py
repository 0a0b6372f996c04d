"""The accounts that are kept of a model's training and evaluation."""

from datetime import UTC, datetime

import pytest

from app.model_files import load_model
from app.research.classifiers.runs import Run, keep_run, kept_runs
from hardware.options import FrontEnd, worded_for

NOTES = [
    "The data lacks ap_centroid.",
    "It is taken as g. --units sets it.",
    "A table from `features --detector-edges` shows.",
]
REWORDED = [
    "The data lacks A-P centroid.",
    "It is taken as g. The Units field sets it.",
    "A table that the features command makes with the detector's edges shows.",
]


@pytest.mark.parametrize(("version", "shown"), [(1, REWORDED), (2, NOTES)])
def test_only_the_notes_of_an_older_run_are_reworded_on_opening(version, shown):
    model = load_model()
    lists = {"cautions": [], "notes": NOTES, "files": [], "swallows_left_out": []}
    keep_run(model, Run(version=version, task="train", made_at=datetime.now(UTC), data="d", **lists), {})
    with worded_for(FrontEnd.WINDOW):
        (run,) = kept_runs(model)[0].values()
    assert run.notes == shown
