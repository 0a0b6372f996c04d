import pytest

from app.gui.settings import load_settings
from dsp_core.cleaning.whitening import PUBLISHED_TAPS
from tests.support.dialogs import everything_shown, rows_of


def test_a_rig_is_edited_refused_while_impossible_saved_and_chosen(user):
    user.menu("Edit rig")
    dialog = user.front
    user.pick(dialog.inputs["ml"][0], "ai2")
    assert user.sees("three need the ADXL327")
    assert not dialog.save.isEnabled()
    user.pick(dialog.fields["part"], "ADXL327")
    user.type("../Ward <3>", dialog.fields["name"])
    user.click("Save")
    rig = user.window.home.form.inputs.wired_rig
    assert (rig.name, rig.roles, load_settings()[0].rig) == ("../Ward <3>", ["ap", "si", "ml"], "Ward_3")


@pytest.mark.slow
def test_the_calibration_dialog_recovers_the_simulated_rigs_noise_model(user):
    user.menu("Calibrate")
    dialog = user.front
    user.type("10", dialog.seconds)
    user.click("Record")
    user.wait(dialog.save.isEnabled)
    assert not dialog.spectra.image.isNull()
    assert "Ljung-Box" in dialog.findings.toPlainText()
    user.click("Save in the rig")
    assert user.window.home.form.inputs.wired_rig.sensor.whitening["si"][:4] == pytest.approx(
        PUBLISHED_TAPS["si"], abs=0.02
    )


def test_a_missing_model_stops_the_start_instead_of_falling_back(user, tmp_path):
    user.window.settings.model = tmp_path / "gone.json"
    user.type("P1", user.window.home.form.participant)
    user.type("E1", user.window.home.form.examiner)
    user.click("Bedside screening")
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


@pytest.mark.slow
def test_a_bare_sensor_is_wired_in_the_rig_dialog_and_calibrated_by_tilting(user):
    user.menu("Edit rig")
    dialog = user.front
    user.pick(dialog.fields["coupling"], "DC")
    assert user.sees("1 for a bare sensor")
    user.type("1", dialog.fields["gain"])
    assert user.sees("No tilt calibration")
    user.click("Save")
    user.menu("Tilt")
    dialog = user.front
    for number, pose in enumerate(("A-P up", "A-P down", "S-I up", "S-I down"), start=1):
        assert user.sees(f"{number} of 4. {pose}")
        user.click("Record")
    user.wait(lambda: user.front is dialog and "from the data sheet" in dialog.findings.toPlainText())
    user.click("Save in the rig")
    rig = user.window.home.form.inputs.wired_rig
    assert rig.name == "My rig (simulated calibration)"
    assert dict(rig.sensor.tilt["si"]) == pytest.approx({"zero": 1.5, "per_g": 0.42}, abs=0.002)


def test_the_self_test_shows_its_report_and_where_it_is_saved(user, home, monkeypatch):
    monkeypatch.setattr("app.gui.dialogs.self_test.SECONDS", 2)
    user.menu("Self-test")
    assert user.sees("Please send us this report")
    (report,) = (home / "self-tests").iterdir()
    assert str(report) in user.text()
    assert "PASS The session reads back" in report.read_text(encoding="utf-8")
    assert ["Passed", "The session reads back as written"] in rows_of(user.front.checks.table)
    assert "{" not in everything_shown(user.front)
    assert '"terminal_mode"' in report.read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("answer", ["Record on this computer", "Record there anyway", "Cancel"])
def test_a_synced_folder_is_warned_of_before_the_recording_starts(user, home, tmp_path, answer):
    synced = user.window.settings.folder = tmp_path / "OneDrive" / "VFSS"
    user.type("P1", user.window.home.form.participant)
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
