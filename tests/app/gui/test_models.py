import re
import shutil
from pathlib import Path

import pytest

from app.gui.dialogs.models import ModelsDialog
from app.gui.settings import load_settings
from app.model_files import load_model
from app.session.reader import Session
from tests.support.dialogs import click_row, everything_shown, rows_of, shown, write_lines
from tests.support.recordings import real_model

DETECTOR = Path(__file__).parents[2] / "frozen" / "detector-1.json"
COLUMN_NAME = r"\b(ap|si)_[a-z]"


def open_models(user):
    window = user.window
    return shown(user, ModelsDialog(window, window.settings, window.home.form.chosen_protocol, lambda: None))


def start(user, opener, data, action):
    user.click(opener)
    user.type(str(data), user.front.data.box)
    user.click(action)


@pytest.mark.slow
def test_training_tells_what_it_left_out_and_its_plots_stay(user, cohort_folder, home, tmp_path):
    data = shutil.copytree(cohort_folder, tmp_path / "ward")
    write_lines(data / "damaged.swallow", "cut off in copying")
    write_lines(data / "forgotten.csv", "AP,SI")
    with Session(data / "p0.swallow") as session:
        unscored = session.labels[0]
        session.add([unscored.changed(ratings=())])
    dialog = open_models(user)
    start(user, "Train a new model", data, "Train")
    user.click("Cancel")
    user.type("Ward <3>", user.front.name)
    user.press("Return")
    user.wait(lambda: user.front is dialog)
    assert user.sees("In use: demo")
    (saved,) = (home / "models").iterdir()
    user.press("Return")
    assert user.sees("In use: Ward <3>")
    assert load_settings()[0].model == saved
    user.click("Close")

    dialog = open_models(user)
    view = dialog.model_view
    files = {cells[0]: cells[1:] for cells in rows_of(view.files.table)}
    assert len(files) == 12
    assert (files["damaged.swallow"][0], files["forgotten.csv"][0]) == ("Left out", "Left out")
    assert "damaged" in files["damaged.swallow"][2]
    assert "1 left out: no PAS score" in files["p0.swallow"][2]
    counts = [[int(count) for count in cells[1].split(" of ")] for cells in files.values() if cells[1]]
    assert sum(used for used, _ in counts) == load_model(saved).card.swallows
    assert sum(found - used for used, found in counts) == view.swallows.rowCount()
    (onset_s,) = (float(cells[2]) for cells in rows_of(view.swallows) if cells[4] == "no PAS score")
    assert abs(onset_s - unscored.onset / session.info.rate_hz) < 0.5
    assert not view.plots.image.isNull()
    assert not re.search(COLUMN_NAME, everything_shown(dialog))
    user.click("Save the plots")
    user.choose_file(tmp_path / "plots.svg")
    drawing = (tmp_path / "plots.svg").read_text(encoding="utf-8")
    assert ("A-P centroid" in drawing, "ap_centroid" in drawing) == (True, False)
    user.click("Save the lists")
    user.choose_file(tmp_path / "lists.csv")
    assert "forgotten.csv,Left out" in (tmp_path / "lists.csv").read_text(encoding="utf-8")

    start(user, "Evaluate", data / "p1.swallow", "Evaluate")
    assert user.sees("these scores are optimistic")
    user.pick(view.run, "Trained")
    assert "optimistic" not in user.text()
    click_row(dialog.list, "demo")
    assert view.plots.image.isNull()


def test_an_update_is_saved_beside_the_model_and_lists_whom_it_passed_over(user, cohort_folder, home, tmp_path):
    data = tmp_path / "new"
    data.mkdir()
    dialog = open_models(user)
    for revision, name in ((2, "p1.swallow"), (3, "p2.swallow")):
        shutil.copy(cohort_folder / name, data)
        start(user, "Update", data, "Update")
        assert user.sees(f"demo, revision {revision}")
    first, second = rows_of(dialog.model_view.files.table)
    assert (first[:2], second[:2]) == (["p1.swallow", "Left out"], ["p2.swallow", "Used"])
    assert "already knows this participant" in first[3]
    assert sorted(path.stem for path in (home / "models").iterdir()) == ["demo-revision-2", "demo-revision-3"]


def test_data_that_cannot_be_used_is_listed_with_the_reason(user, tmp_path):
    (tmp_path / "data").mkdir()
    write_lines(tmp_path / "data" / "a.csv", "AP,SI")
    open_models(user)
    start(user, "Train a new model", tmp_path / "data", "Train")
    assert user.sees("holds no .swallow session")
    assert [cells[:2] for cells in rows_of(user.front.files.table)] == [["a.csv", "Left out"]]


def test_a_detector_is_read_about_before_it_is_used_and_the_default_is_a_key_away(user, tmp_path):
    dialog = open_models(user)
    assert "A-P centroid (Hz)" in everything_shown(dialog)
    user.click("Open a model or detector")
    user.choose_file(shutil.copy(DETECTOR, tmp_path))
    assert "Event F1" in everything_shown(dialog)
    assert user.window.settings.detector is None
    user.click("Use this detector")
    assert user.sees("with the frozen detector")
    assert load_settings()[0].detector.name == "detector-1.json"
    user.press("Up", "Return")
    assert user.sees("with the default detector")
    assert load_settings()[0].detector is None


def test_a_model_that_is_gone_is_named_and_another_can_be_chosen(user, tmp_path):
    user.window.settings.model = tmp_path / "gone.json"
    dialog = open_models(user)
    assert user.sees("In use: gone.json (cannot be read)")
    assert "Cannot read the model file" in dialog.problem.toPlainText()
    user.press("Up", "Return")
    assert user.sees("In use: demo")


def test_the_next_recording_gets_the_model_and_the_detector_that_were_chosen(user, home, monkeypatch):
    (home / "models").mkdir(parents=True)
    shutil.copy(DETECTOR, home / "models")
    write_lines(home / "models" / "ward.json", real_model().model_dump_json())
    started = []
    monkeypatch.setattr(user.window, "start_live", lambda *given, detector, **_: started.append((given[2], detector)))
    dialog = open_models(user)
    for name, kind in (("lab", "model"), ("frozen", "detector")):
        click_row(dialog.list, name)
        user.click(f"Use this {kind}")
    user.click("Close")
    user.type("P1", user.window.home.form.participant)
    user.click("VFSS recording")
    assert [(model.name, detector.name) for model, detector in started] == [("lab", "frozen")]
