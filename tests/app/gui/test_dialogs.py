import shutil
from pathlib import Path

import pytest

from app.gui.settings import load_settings
from dsp_core.cleaning.whitening import PUBLISHED_TAPS


def test_a_rig_is_edited_refused_while_impossible_saved_and_chosen(user):
    user.click("Edit rig")
    dialog = user.front
    user.pick(dialog.inputs["ml"][0], "ai2")
    assert user.sees("three need the ADXL327")
    assert not dialog.save.isEnabled()
    user.pick(dialog.fields["sensor"], "ADXL327")
    user.type("../Ward <3>", dialog.fields["name"])
    user.click("Save")
    rig = user.window.home.chosen_rig
    assert (rig.name, rig.roles, load_settings()[0].rig) == ("../Ward <3>", ["ap", "si", "ml"], "Ward_3")


def test_the_calibration_dialog_recovers_the_simulated_rigs_noise_model(user):
    user.click("Calibrate")
    dialog = user.front
    user.type("10", dialog.seconds)
    user.click("Record")
    user.wait(dialog.save.isEnabled)
    assert not dialog.spectra.image.isNull()
    assert "Ljung-Box" in dialog.findings.text()
    user.click("Save in the rig")
    assert user.window.home.chosen_rig.whitening["si"][:4] == pytest.approx(PUBLISHED_TAPS["si"], abs=0.02)


def test_a_model_is_trained_after_a_cancel_saved_and_used_live(user, cohort_folder, tmp_path, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    user.click("Models")
    dialog = user.front
    user.type(str(cohort_folder), dialog.data)
    user.click("Train and cross-validate")
    user.click("Cancel")
    assert not dialog.keep.isEnabled()
    user.click("Train and cross-validate")
    user.click("Save the new model and use it")
    assert "machinery works" in dialog.text.toPlainText()
    assert (dialog.scores.text(0)[0], dialog.plots.image.isNull()) == ("Sensitivity", False)
    user.choose_file(tmp_path / "ward.json")
    assert user.sees("Active model: ward")
    user.click("Close")
    assert "Model ward" in user.start("VFSS recording").verdict.evidence.text()


def test_a_missing_model_stops_the_start_instead_of_falling_back(user, tmp_path):
    user.window.settings.model = tmp_path / "gone.json"
    user.type("P1", user.window.home.participant)
    user.press("Return", "Return")
    assert user.sees("Cannot read the model file")
    assert user.window.live is None


def test_the_dark_theme_reaches_the_traces_and_is_remembered(user, session_file):
    lanes = user.review(session_file).signals.lanes
    user.menu("Dark colours")
    user.wait(lambda: lanes.backgroundBrush().color().lightness() < 60)
    assert load_settings()[0].theme == "dark"


def test_unreadable_settings_are_set_aside(home):
    (home / "settings").mkdir(parents=True)
    (home / "settings/settings.json").write_text("{")
    assert "default settings" in load_settings()[1]
    assert (home / "settings/settings.unread").read_text() == "{"


def test_a_bare_sensor_is_wired_in_the_rig_dialog_and_calibrated_by_tilting(user):
    user.click("Edit rig")
    dialog = user.front
    user.pick(dialog.fields["coupling"], "DC")
    assert user.sees("1 for a bare sensor")
    user.type("1", dialog.fields["gain"])
    assert user.sees("No tilt calibration")
    user.click("Save")
    user.click("Tilt")
    for number, pose in enumerate(("A-P up", "A-P down", "S-I up", "S-I down"), start=1):
        assert user.sees(f"{number} of 4. {pose}")
        user.click("Record")
    assert user.sees("from the data sheet")
    user.click("Save in the rig")
    rig = user.window.home.chosen_rig
    assert rig.name == "My rig (simulated calibration)"
    assert dict(rig.tilt["si"]) == pytest.approx({"zero_v": 1.5, "volts_per_g": 0.42}, abs=0.002)


def test_the_self_test_shows_its_report_and_where_it_is_saved(user, home, monkeypatch):
    monkeypatch.setattr("app.gui.dialogs.self_test.SECONDS", 2)
    user.click("Self-test")
    assert user.sees("Please send us this report")
    (report,) = (home / "self-tests").iterdir()
    assert str(report) in user.text()
    assert "PASS The session reads back" in report.read_text(encoding="utf-8")


@pytest.mark.parametrize("answer", ["Record on this computer", "Record there anyway", "Cancel"])
def test_a_synced_folder_is_warned_of_before_the_recording_starts(user, home, tmp_path, answer):
    synced = user.window.settings.folder = tmp_path / "OneDrive" / "VFSS"
    user.type("P1", user.window.home.participant)
    user.click("VFSS recording")
    assert user.sees("synced by OneDrive")
    assert list(tmp_path.rglob("*.swallow")) == []
    user.click(answer)
    user.wait(lambda: user.front is user.window)
    if answer == "Cancel":
        assert (user.window.live, synced.exists()) == (None, False)
    else:
        user.wait(lambda: user.window.live)
        assert user.window.live.path.parent == (synced if "anyway" in answer else home / "sessions")


def test_a_trained_detector_is_chosen_and_used_live_with_its_mismatches_in_view(user, tmp_path):
    user.click("Models")
    user.click("Choose a detector")
    user.choose_file(shutil.copy(Path(__file__).parents[2] / "frozen" / "detector-1.json", tmp_path))
    assert user.sees("Active detector: frozen")
    assert "Event F1" in user.front.text.toPlainText()
    user.click("Close")
    assert load_settings()[0].detector.name == "detector-1.json"
    page = user.start("VFSS recording")
    assert page.screening.findings.detector.startswith("frozen (trained")
    assert "not from 10000 Hz" in page.verdict.evidence.text()
