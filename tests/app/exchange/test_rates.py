"""A plain table's rate and clocks: known from the file, or asked for."""

import numpy as np
import pytest

from app.exchange.decisions import Question
from app.exchange.interpreting.quantities import parse_rate, seconds_in
from app.session.recording import RecordingError
from tests.support.lab_files import AP, COUNT, OTHER, SI, stamps, table

T = COUNT / 2000


@pytest.mark.parametrize(
    "text", ["10 000 Hz", "10 kS/s", "1e4", "10,000 Hz", "10kHz", "10 KHZ", "10 ksps", "100 usec", "0.1 msec/sample"]
)
def test_a_rate_is_parsed_with_its_unit(text):
    assert parse_rate(text) == pytest.approx(10_000)


def test_only_units_of_time_are_taken_for_time():
    assert [seconds_in(unit) for unit in ("µs", "milliSec", "min", "fs", "pas", "g")] == [1e-6, 1e-3, 60, *[None] * 3]


STATED_RATES = [
    "Sampling rate: 2 000 Hz",
    "Sampling rate: 2\u202f000 Hz",
    "Sampling rate: 2,000 Hz",
    "Sampling rate: 2'000 Hz",
    "Abtastrate: 2000,0 Hz",
    "Sample rate (kHz): 2",
    "Sample rate [kS/s],2",
    "Sample Rate,2,kHz",
    "SampleRate=2.000000E+03",
    "sampling_frequency_hz,2000",
    "fs_khz = 2.0",
    "# fs=2e3",
    "# fs: 2k",
    "% Sample Rate = 2000 Hz\n% Number of channels = 2",
    "Rate: 2 kSa/s",
    "Rate (Hz),2000,2000",
    "Rate: 0.002 MS/s",
    "Scan rate: 2000 scans/s",
    "2000 samples/sec",
    "2000 Hz",
    "// Update Rate: 2000.0Hz",
    "Sampling rate: 2 kS/s/ch",
    "[Audio]\nSampleRate=44100\n[Accelerometer]\nSampleRate=2000",
    "Sample interval: 0.5 ms",
    "Sample interval (us): 500",
    "Sampling period = 500 µs",
    "dt,5.0E-4",
    "Delta t: 0,0005 s",
    "Time step: 500 usec",
    "Fréquence d'échantillonnage : 2000 Hz",
    "Frecuencia de muestreo: 2 kHz",
    "Frequenza di campionamento: 2000 Hz",
    "Taxa de amostragem: 2000 Hz",
    "Samplefrequentie: 2000 Hz",
    "サンプリング周波数: 2000 Hz",
    '# {"sampling rate": 2000, "resolution": 16}',
    "Audio sample rate: 44100 Hz\nAccelerometer sample rate: 2000 Hz",
    "Sample rate (audio): 44100\nSample rate (accelerometer): 2000",
    "Video frame rate: 30 fps\nSample rate: 2000",
    "Frame rate: 60 Hz; sample rate: 2 kHz",
    "Baud rate: 115200\nSample rate: 2000",
    "EMG fs: 4000\nACC fs: 2000",
    "Heart rate: 72\nFlow rate: 50 ml/s\nfs: 2000",
    "Low-pass frequency: 800 Hz\nNotch frequency: 50 Hz\nSampling frequency: 2000 Hz",
    "Filter: 0.1-3000 Hz, sampling rate 2000 Hz",
    "Original sample rate: 20000 Hz\nSample rate: 2000 Hz",
    "Bit rate: 64000\nSample rate: 2000",
    "Range: 2 g FS\nODR: 2000 Hz",
    "Full scale (FS): 16 g\nSample rate: 2000 Hz",
    "Sampling time: 10 s\nSampling rate: 2000 Hz",
    "Sampling rate: 2000 Hz\nSampling interval: 0.5 ms",
    "Date: 2026-03-04 10:00:00\nSubject 12, trial 3\nSampling rate: 2000.0",
    "Sampled at 2 kHz\nfs = 2000",
    "Total number of samples: 400\nfs = 2000",
]


@pytest.mark.parametrize("head", STATED_RATES)
def test_the_rate_is_the_one_that_the_header_states_for_these_channels(read, head):
    assert read(table(f"{head}\nAP (g),SI (g)", AP, SI)).is_signal(2000)


@pytest.mark.parametrize(
    "head",
    [
        "Sample rate: 2000\nSample rate: 4000",
        "Sample rate,2000,4000",
        "Sample rate,Channels,Gain\n2000,2,10",
        "Sample rate:\n2000",
        "Recorded at 2 kHz",
        "Sampled at 2 kHz with a 16 bit ADC",
        "Sampled at 4 kHz\nfs = 2000",
        "Resampled from 10000 Hz to 2000 Hz\nfs = 2000",
        "Audio sample rate: 44100 Hz",
        "Frame rate: 60 Hz",
        "Low-pass: 800 Hz",
        "Band-pass: 1 Hz, 800 Hz",
        "Filter\n800 Hz",
        "Anti-alias filter at 800 Hz",
        "Tone (1000 Hz)",
        "Filter: 0.1 to 3000 Hz",
        "Bandwidth 1600 Hz",
        "Cutoff frequency: 800 Hz",
        "Sampling rate: 10",
        "Sampling rate: 48.000 Hz",
        "Ultrasound sampling rate: 60",
        "[Audio]\nSampleRate=44100",
        "Abtastrate: 2.000 Hz",
        "Sampling rate: 2 GHz",
        "Sampling rate: 120000 samples/min",
        "Sample interval: 500",
        "Sampling rate: 1000-2000 Hz",
        "Sampling rate: 20 kHz, decimated by 10",
        "Sampling rate: 20000 Hz\nDownsampled to 2000 Hz",
        "Sampling rate: 20000 Hz\nDecimation: 10",
        "Sampling rate: 4000 Hz (total for 2 channels)",
    ],
)
def test_a_rate_in_doubt_is_a_question(read, head):
    with pytest.raises(Question, match="--rate") as asked:
        read(table(f"{head}\nAP (g),SI (g)", AP, SI))
    assert asked.value.option == "rate"
    assert read(table(f"{head}\nAP (g),SI (g)", AP, SI), rate_hz=2000).is_signal(2000)


def test_a_rate_in_prose_is_offered_and_needs_no_answer_beside_a_time_column(read):
    with pytest.raises(Question) as asked:
        read(table("Sampled at 2 kHz\nAP (g),SI (g)", AP, SI))
    assert [choice.value for choice in asked.value.choices] == ["2000"]
    assert read(table("Data from the neck fs: 500.000\nTotal channels: 2\nAP (g),SI (g)", AP, SI)).is_signal(500)
    assert read(table("Sampled at 2 kHz\ntime,AP (g),SI (g)", T * 1e3, AP, SI)).is_signal(2000)


CLOCKS = {
    "Time (usec)": T * 1e6,
    "time_us": T * 1e6,
    "t[µs]": T * 1e6,
    "micros": T * 1e6 + 123_456,
    "micros()": (T * 1e6 + 2**32 - 100_000) % 2**32,
    "millis": T * 1e3,
    "timeMs": T * 1e3,
    "Time/ms": T * 1e3,
    "Time in milliseconds": T * 1e3,
    "MilliSeconds": T * 1e3,
    "elapsed_nanos": T * 1e9,
    "timestamp_ns": T * 1e9,
    "Time (min)": T / 60,
    "Time (0.1 ms)": T * 1e4,
    "Zeit [ms]": T * 1e3,
    "Temps (s)": T + 12,
    "Tempo (s)": T,
    "時間(s)": T,
    "X [s]": T,
    "X_Value": T,
    "seconds_elapsed": T,
    "Time": T - 0.1,
    "epoch (ms)": T * 1e3 + 1.7e12,
    "unix_time": T + 1.7e9,
    "timestamp": T * 1e6 + 1.7e14 * 10,
    "Time (hh:mm:ss)": stamps(2000),
    "datetime": stamps(2000, "{:%Y-%m-%dT%H:%M:%S.%f}+01:00"),
    "Date Time": stamps(2000, "{:%d.%m.%Y %H:%M:%S.%f}"),
    "Time stamp": stamps(2000, "{:%m/%d/%Y %I:%M:%S.%f %p}"),
    "When": stamps(2000, "{:%d-%b-%Y %H:%M:%S.%f}"),
    "PC time": stamps(2000, "{:%H:%M:%S:%f}"),
    "timedelta": stamps(2000, "0 days {:%H:%M:%S.%f}"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", CLOCKS)
@pytest.mark.parametrize("place", ["first", "last"])
def test_a_time_column_gives_the_rate_and_is_no_channel(read, name, place):
    first = table(f"{name},AP (g),SI (g)", CLOCKS[name], AP, SI)
    found = read(first if place == "first" else table(f"AP (g),SI (g),{name}", AP, SI, CLOCKS[name]))
    assert found.is_signal(2000)
    assert found.names == ["AP (g)", "SI (g)"]


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        (table("time,AP,SI", T * 1e3, AP, SI), "2000"),
        (table("", T * 1e6, AP, SI), "2000"),
        (table("fs: 1000\nTime (s),AP,SI", T, AP, SI), "1000"),
        (table("time_s,time_ms,AP,SI", T, T * 2e3, AP, SI), "1000"),
    ],
    ids=["no unit", "no name", "against the header", "against another"],
)
def test_a_time_column_in_doubt_is_a_question_with_its_answers(read, text, offered):
    with pytest.raises(Question) as asked:
        read(text)
    assert offered in [choice.value for choice in asked.value.choices]


SLOW = np.arange(100) / 500
TIME_BASES = {
    "a clock each": table("t_ap,AP,t_si,SI", T, AP, T, SI),
    "same names": table("Time,SI,Time,AP", T, SI, T, AP),
    "pandas' names": table("X[s],AP,X[s].1,SI", T, AP, T, SI),
    "clocks last": table("AP,Time (s),SI,Time (s)", AP, T, SI, T),
    "units differ": table("time (ms),AP,time (s),SI", T * 1e3, AP, T, SI),
    "slow first": table("EMG time,EMG,ACC time,AP,SI", SLOW, OTHER[:100], T, AP, SI),
    "fast first": table("Time,EMG,Time,AP,SI", np.arange(800) / 4000, np.tile(OTHER, 2), T, AP, SI),
    "padded with zeros": table(
        "X [s],EMG,X [s],AP,X [s],SI",
        *(np.arange(800) / 4000, np.tile(OTHER, 2)),
        *(np.pad(column, (0, 400)) for column in (T, AP, T, SI)),
    ),
    "Trigno": table(
        "EMG 1 Time Series (s),EMG 1 (mV),ACC X Time Series (s),ACC X (G),ACC Y Time Series (s),ACC Y (G)",
        *(np.arange(800) / 4000, np.tile(OTHER, 2), T, AP, T, SI),
    ),
    "rates by name": table("EMG fs: 500\nAcc fs: 2000\nAP,EMG,SI", AP, OTHER[:100], SI),
    "a device's ticks": table("fs: 2000\nSampleTimeFine,AP,SI", COUNT * 5 + 888, AP, SI),
    "names in JSON": table(
        '# {"sampling rate": 2000, "column": ["nSeq", "DI", "CH1", "CH2"]}', COUNT % 16, 0 * T, AP, SI
    ),
    "a sparse column": table("t,Temp,AP,SI", T, ["30.5" if k % 10 == 0 else "" for k in COUNT], AP, SI),
    "a host's clock too": table("host time,device_us,AP,SI", [s[:12] for s in stamps(2000)], T * 1e6, AP, SI),
    "date and time apart": table("Date,Time,AP,SI", ["2026-03-04"] * 400, stamps(2000), AP, SI),
    "whole seconds and ms": table("Time,ms,AP,SI", ["10:00:00"] * 400, T * 1e3, AP, SI),
}


@pytest.mark.parametrize("form", TIME_BASES)
def test_each_channel_is_timed_by_its_own_clock(read, form):
    assert read(TIME_BASES[form]).is_signal(2000)


RATE_IN_DOUBT = {
    "clocks side by side": table("time_emg,time_acc,EMG,AP,SI", SLOW, T, OTHER[:100], AP, SI),
    "a rate a column": table("EMG,AP,SI\n500 Hz,2000 Hz,2000 Hz", OTHER[:100], AP, SI),
    "a column for the rate": table("fs,AP,SI", [2000], AP, SI),
    "seconds beside nanoseconds": table(
        "sec,nanosec,AP,SI", (COUNT + 1800) // 2000, (COUNT + 1800) % 2000 * 5e5, AP, SI
    ),
    "minutes beside seconds": table("minute,second,AP,SI", (T + 59.9) // 60, (T + 59.9) % 60, AP, SI),
}


@pytest.mark.parametrize("form", RATE_IN_DOUBT)
def test_an_unusual_way_of_giving_the_rate_is_a_question_whose_answer_reads_the_file(read, form):
    with pytest.raises(Question, match="--rate"):
        read(RATE_IN_DOUBT[form])
    found = read(RATE_IN_DOUBT[form], rate_hz=2000)
    assert (found.is_signal(2000), found.gaps) == (True, [])


def test_an_axis_that_fills_only_every_few_rows_is_refused(read):
    with pytest.raises(RecordingError, match="time column of its own"):
        read(table("t,mic,AP", T, OTHER, [AP[k] if k % 4 == 0 else "" for k in COUNT]))


def test_channels_at_different_rates_are_resampled_to_the_one_chosen(read):
    slow_s, fast_s = np.arange(2000) / 2000, np.arange(8000) / 8000
    text = table("t,mic,t,AP", fast_s, np.sin(2 * np.pi * 30 * fast_s), slow_s, np.sin(2 * np.pi * 40 * slow_s))
    for options, time_s in (({}, fast_s), ({"rate_hz": 2000}, slow_s)):
        found = read(text, **options)
        assert "Resampled" in found.warnings
        for role, hz in (("mic", 30), ("ap", 40)):
            np.testing.assert_allclose(
                found.values[role][400:-400], np.sin(2 * np.pi * hz * time_s)[400:-400], atol=2e-3
            )


def test_samples_that_a_wrapping_counter_skips_are_a_gap(read):
    kept = np.delete(COUNT, slice(300, 310))
    assert read(table("Sample Index,AP,SI", kept % 256, AP[kept], SI[kept]), rate_hz=2000).gaps == [(300, 310)]
