"""The accounts that are kept of a model's training and evaluation."""

import shutil
from datetime import UTC, datetime
from pathlib import Path

import pytest

from app.exchange.file_messages import AboutFile, about
from app.files import app_folder
from app.model_files import load_model
from app.research.classifiers.data_account import named_from
from app.research.classifiers.runs import Run, load_training_runs, save_training_run
from hardware.options import FrontEnd, worded_for

NOTES = ["It is taken as g. --units sets it."]
REWORDED = ["It is taken as g. The Units field sets it."]


@pytest.mark.parametrize(("version", "shown"), [(1, REWORDED), (2, NOTES)])
def test_only_the_notes_of_an_older_run_are_reworded_on_opening(version, shown):
    model = load_model()
    lists = {"cautions": [], "notes": NOTES, "files": [], "swallows_left_out": []}
    save_training_run(model, Run(version=version, task="train", made_at=datetime.now(UTC), data="d", **lists), {})
    with worded_for(FrontEnd.WINDOW):
        (run,) = load_training_runs(model)[0].values()
    assert run.notes == shown


@pytest.mark.parametrize("version", [1, 2])
def test_a_frozen_run_is_still_found_by_its_model(version):
    frozen = Path(__file__).parents[2] / "frozen"
    folder = app_folder("training") / "e91899811e8b36e8"  # where the release of run 1 kept those of this model
    folder.mkdir(parents=True)
    shutil.copy(frozen / f"run-{version}.json", folder)
    runs, problems = load_training_runs(load_model(frozen / "model-2.json"))
    (run,) = runs.values()
    assert (problems, run.files, run.swallows_left_out[0][-1]) == ([], [["a.swallow", "Used", "4", ""]], "cut by a gap")


def test_a_note_names_its_own_file_from_the_folder_and_no_other_text_changes():
    folder = Path("ward").absolute()
    own = about(folder / "a" / "p1.swallow", f"A note says {folder / 'b'}.")
    expected = f"{Path('a', 'p1.swallow')}: A note says {folder / 'b'}."
    assert named_from(folder, own) == expected
    assert named_from(folder, AboutFile.FILE_NOT_READ(text=own)) == f"Not read: {expected}"
