"""A plain table's roles and units: known from the file, or asked for."""

import numpy as np
import pytest

from app.exchange.decisions import Question
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.session.recording import RecordingError
from hardware.rig import Rig
from hardware.wiring import Input
from tests.support.lab_files import AP, COUNT, ML, OTHER, SI, table

T = COUNT / 2000


NOT_AXES = {
    "Sample Index": COUNT % 256,
    "sample": COUNT + 1,
    "PacketCounter": (COUNT + 65_400) % 65_536,
    "packet": COUNT // 10,
    "Frame": COUNT // 20,
    "Sub Frame": COUNT % 20,
    "seq": COUNT % 16,
    "n": COUNT * 2,
    "nibble": COUNT % 4,
    "volume_ml": np.full(400, 5),
    "Bolus (mL)": np.repeat([5, 10], 200),
    "water_ml": np.repeat([0, 10], 200),
    "ml_swallowed": np.repeat([0, 10], 200),
    "ml": np.repeat([5, 10], 200),
    "cup (g)": np.linspace(150, 0, 400).round(2),
    "Flow (L/min)": OTHER,
    "Temp (°C)": OTHER + 30,
    "sEMG (mV)": OTHER,
    "GyroX (deg/s)": OTHER,
    "Battery (V)": OTHER + 3,
    "Marker": np.repeat([0, 1], 200),
    "Digital input": np.repeat([0, 5], 200),
    "condition": np.repeat([1, 2], 200),
    "fs": np.full(400, 2000),
    "dt_us": 500 + COUNT % 3,
    "SpO2": np.full(400, 97),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", NOT_AXES)
@pytest.mark.parametrize("axes", ["AP,SI", "x,y", "Acc X,Acc Y"])
def test_a_counter_a_volume_or_another_signal_is_never_an_axis(read, name, axes):
    found = read(table(f"{name},{axes}", NOT_AXES[name], AP, SI), rate_hz=2000)
    assert found.is_signal(2000)
    assert list(found.values) == ["ap", "si"]
    assert name in found.warnings + str(found.decisions)


@pytest.mark.parametrize(
    "names",
    [
        "S-I,A-P,M-L",
        "acc_si,acc_ap,acc_ml",
        "AccSI,AccAP,AccML",
        "ACCSI,ACCAP,ACCML",
        "si_g,ap_g,ml_g",
        "Superior-Inferior,Anterior-Posterior,Medial-Lateral",
        "superoinferior,anteroposterior,mediolateral",
        "Inferior-Superior,Posterior-Anterior,Lateral-Medial",
        "X (SI),Y (AP),Z (ML)",
        "X (si),Y (ap),Z (ml)",
        "Ch1 S/I,Ch2 A/P,Ch3 M/L",
        "SI1,AP1,ML1",
        "Vertical,AP,ML",
    ],
)
def test_roles_come_from_names_in_any_order(read, names):
    found = read(table(f"t,{names}", T, SI, AP, ML))
    if names.startswith("Vertical"):
        assert (list(found.values), "'Vertical'" in found.warnings) == (["ap", "ml"], True)
    else:
        assert found.is_signal(2000)
        assert np.array_equal(found.values["ml"], ML)


def test_an_exact_name_prevails_and_two_sensors_are_a_question(read):
    assert read(table("t,AP filtered,AP,SI", T, OTHER, AP, SI)).is_signal(2000)
    two = table("t,chest AP,chest SI,neck AP,neck SI", T, OTHER, ML, AP, SI)
    with pytest.raises(Question) as asked:
        read(two)
    assert read(two, channels=asked.value.choices[1].value).is_signal(2000)


UNITS = {
    "t,AP (mV),SI (mV)": "mV",
    "t,AP [µV],SI [µV]": "uV",
    "t,ap_uV,si_uV": "uV",
    "t,AP/mg,SI/mg": "mg",
    "t,AP in mV,SI in mV": "mV",
    "t,apMv,siMv": "mV",
    "t,AP (m/s²),SI (m/s²)": "m/s²",
    "t,AP (m s-2),SI (m s-2)": "m/s²",
    "t,ap_ms2,si_ms2": "m/s²",
    "t,ap_m_s2,si_m_s2": "m/s²",
    "t,AP {mV},SI {mV}": "mV",
    "t,AP <mV>,SI <mV>": "mV",
    "t,mV_AP,mV_SI": "mV",
    "t,AP_mV_filtered,SI_mV_filtered": "mV",
    "t,AP (counts),SI (counts)": "counts",
    "t,AP (LSB),SI (LSB)": "LSB",
    "t,ap_counts,si_counts": "counts",
    "t,AP (a.u.),SI (a.u.)": "a.u.",
    "t,AP (cm/s^2),SI (cm/s^2)": "cm/s^2",
    "t,AP (mm/s2),SI (mm/s2)": "mm/s2",
    "t,AP (µg),SI (µg)": "µg",
    "t,AP (0.1 g),SI (0.1 g)": "0.1 g",
    "t,AP (1/64 g),SI (1/64 g)": "1/64 g",
    "t,AP (10^-3 g),SI (10^-3 g)": "10^-3 g",
    "t,AP (g x 1000),SI (g x 1000)": "g x 1000",
    "t,AP (mV/g),SI (mV/g)": "mV/g",
    "t,AP mV/g,SI mV/g": "mV/g",
    "t,AP (M V),SI (M V)\n-,-,-": "mV",
    "t,ap_pC,si_pC": "pC",
    "t,AP (%FS),SI (%FS)": "%FS",
    "Units: mV\nt,AP_raw (gain 10),SI_raw (gain 10)": "mV",
    "t,ap_milli_g,si_milli_g": "mg",
    "t,ap_micro_g,si_micro_g": "micro_g",
    "t,ap_mm_s2,si_mm_s2": "mm_s2",
    "t,ap_g_x1000,si_g_x1000": "g_x1000",
    "Acceleration (m/s^2)\nt,AP,SI": "m/s²",
    "t,AP (furlongs),SI (furlongs)": "furlongs",
    "t,AP,SI\ns,mV,mV": "mV",
    "t,AP,SI\n[s],[uV],[uV]": "uV",
    "t,AP,SI\n,counts,counts": "counts",
    "t,AP,SI\nsec,zorks,zorks": "zorks",
    "t,AP,SI\nUnits,mV,mV": "mV",
    "s,mV,mV\nt,AP,SI": "mV",
    "t,AP,SI\nCAL,CAL,CAL\ns,m/(s^2),m/(s^2)": "m/s²",
    "Units: mV\nt,AP,SI": "mV",
    "# unit = counts\nt,AP,SI": "counts",
    "# Acceleration in m/s^2\nt,AP,SI": "m/s²",
    "All values are in millivolts\nt,AP,SI": "mV",
    "Einheit: mV\nt,AP,SI": "mV",
    "Y unit: mV\nX unit: s\nt,AP,SI": "mV",
    "Vertical Units,V\nHorizontal Units,s\nt,AP,SI": "V",
    "Units: ADC counts\nt,AP,SI": "ADC",
    "EMG unit: uV\nAccelerometer unit: mg\nt,AP,SI": "mg",
    "Unit: Stroke ward\nt,AP (g),SI (g)": "g",
    "Sensitivity: 420 mV/g\nRange: 2 g\nt,AP (V),SI (V)": "V",
}


@pytest.mark.parametrize("head", UNITS)
def test_a_stated_unit_is_kept_and_an_unknown_one_is_never_g(read, head):
    found = read(table(head, T, AP, SI))
    assert found.is_signal(2000, UNITS[head])
    assert "taken as g" not in found.warnings


def test_two_units_for_one_channel_are_a_question(read):
    with pytest.raises(Question, match=r"--units: mV.*; g"):
        read(table("t,AP (g),SI (g)\ns,mV,mV", T, AP, SI))


def test_columns_without_names_follow_the_rigs_wiring(read):
    rig = Rig().changed(inputs=(Input(role="si", number=0), Input(role="ap", number=1)))
    assert read(table("", SI, AP), rate_hz=2000, rig=rig, units="V").is_signal(2000, "V")
    assert read(table("Dev1/ai1,Dev1/ai0", AP, SI), rate_hz=2000, rig=rig, units="V").is_signal(2000, "V")
    assert read(table("AP,SI", AP, SI), rate_hz=2000, rig=rig, units="V").is_signal(2000, "V")


def test_fewer_columns_than_the_rig_has_inputs_are_a_question(read):
    rig = Rig().changed(inputs=tuple(Input(role=role, number=k) for k, role in enumerate(("mic", "si", "ap"))))
    with pytest.raises(Question, match=r"--channels: si,ap \(its axes\); mic,si"):
        read(table("", SI, AP), rate_hz=2000, rig=rig)


def test_an_empty_cell_costs_no_other_channel_its_samples_where_none_has_a_role(read):
    assert read(table("t,EMG,Flow", T, OTHER, ML[:200])).gaps == []
    assert read(table("t,EMG,Lambda", T[:16], OTHER[:16], ML[:4])).gaps == []


def test_one_given_unit_is_for_the_axes_alone(tmp_path):
    (tmp_path / "a.csv").write_text(table("t,SI (Volts),EMG (uV),AP", T, SI, OTHER, AP))
    with open_recording(tmp_path / "a.csv", ReadOptions(units="mg")) as recording:
        assert [(c.role, c.unit) for c in recording.info.channels] == [("si", "mg"), (None, "uV"), ("ap", "mg")]
        assert any("'EMG (uV)'" in warning for warning in recording.warnings)


def test_rows_that_take_turns_between_channels_are_refused(read):
    values = np.column_stack([AP, SI]).ravel()
    for channel in (["AP", "SI"] * 400, [0, 1] * 400):
        with pytest.raises(RecordingError, match="take turns"):
            read(table("time,channel,value", np.repeat(T, 2), channel, values))
