import numpy as np
import pytest
from nidaqmx.constants import AcquisitionType, TerminalConfiguration

from hardware.rig import PRESETS, Rig, RigError
from hardware.source import SourceError
from hardware.sources.ni import NiSource, find_inputs
from tests.support.scripted_driver import COEFFICIENTS


def test_without_the_driver_it_says_what_to_install():
    try:
        find_inputs()
    except SourceError:
        with pytest.raises(SourceError, match="NI-DAQmx driver"):
            NiSource(Rig()).open()
    else:
        pytest.skip("the NI driver is installed here")


def test_the_task_is_continuous_with_explicit_terminals_and_the_rate_is_read_back(driver):
    source = NiSource(Rig().changed(rate_hz=30_000, range_v=5, terminal_mode="nrse"))
    info = source.open()
    source.close()
    assert info.rate_hz == pytest.approx(30030.03)
    assert info.details["serial"] == "1ABCDEF"
    assert driver.calls == [
        ("input", "Dev1/ai0", TerminalConfiguration.NRSE.value, 5),
        ("input", "Dev1/ai1", TerminalConfiguration.NRSE.value, 5),
        ("timing", AcquisitionType.CONTINUOUS.value),
        ("buffer", 900_900),
    ]
    assert driver.open_tasks == 0


def test_codes_come_raw_and_scale_to_g_by_the_devices_polynomial(driver):
    driver.paced = False
    source = NiSource(Rig().changed(inputs=[{"role": "ap", "number": 3, "inverted": True}]))
    info = source.open()
    source.start()
    codes = np.concatenate([source.read() for _ in range(3)])
    source.close()
    assert (codes.dtype, codes[:, 0].tolist()) == (np.int16, list(range(3000)))
    assert info.scale(codes)[:, 0] == pytest.approx(-np.polyval(COEFFICIENTS[::-1], np.arange(3000)) / 4.2)


def test_the_sync_pulse_is_armed_first_and_fired_by_the_sample_clocks_start_once_only(driver):
    source = NiSource(Rig().changed(sync="pulse", sync_line=5))
    for _ in range(2):
        source.open()
        source.start()
        source.close()
    assert [call for call in driver.calls if call[0] in ("terminal", "pulses", "trigger", "start")] == [
        ("terminal", "Dev1/ctr0", "/Dev1/PFI5"),
        ("pulses", 1),
        ("trigger", "Dev1/ctr0", "/Dev1/ai/StartTrigger"),
        ("start", "Dev1/ctr0"),
        ("start", "Dev1/ai0"),
        ("start", "Dev1/ai0"),
    ]


def test_a_wrong_device_name_is_explained_and_leaves_no_task(driver):
    with pytest.raises(SourceError, match="No device called Dev7"):
        NiSource(Rig().changed(device="Dev7")).open()
    assert driver.open_tasks == 0


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rate_hz": 100_000}, "1000 to 83333 Hz"),
        ({"part": "ADXL322"}, "two axes"),
        ({"supply_v": 5}, "1.8 to 3.6 V"),
        ({"range_v": 2}, "range must be"),
        ({"gain": 1000}, "would clip"),
        ({"sync": "trigger", "sync_line": 4}, "PFI0 to PFI3"),
        ({"terminal_mode": "differential", "inputs": [{"role": "ap", "number": 9}]}, "ai0 to ai7"),
        ({"inputs": [{"role": "ap", "number": 1}, {"role": "si", "number": 1}]}, "ai1 is used twice"),
        ({"inputs": [{"role": "sync", "number": 1}]}, "no input carries a sensor"),
    ],
)
def test_impossible_settings_are_refused_with_the_reason(settings, cause):
    with pytest.raises(RigError, match=cause):
        PRESETS["three-axis"].changed(**settings)
