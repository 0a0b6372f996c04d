"""A known signal or label table, written in a random dialect, is read right or refused. It is never misread."""

import random

import numpy as np
import pytest

from app.exchange.labels.label_tables import attach_labels
from app.exchange.labels.options import LabelOptions
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.session.recording import RecordingError
from tests.support.lab_files import AP, COUNT, OTHER, SI, read, stamps

SEEDS = range(250)
LEAST_SHARE_READ = 0.8

AXIS_NAMES = [("AP", "SI"), ("acc_ap", "acc_si"), ("A-P", "S-I"), ("Ch1 A/P", "Ch2 S/I"), ("accelAP", "accelSI")]
UNITS = {"g": "g", "mg": "mg", "mV": "mV", "Volts": "V", "µV": "uV", "m/s^2": "m/s²", "counts": "counts", "LSB": "LSB"}
TIME_UNITS = {"s": 1, "sec": 1, "ms": 1e3, "msec": 1e3, "milliseconds": 1e3, "us": 1e6, "usec": 1e6, "µs": 1e6}
TITLES = ["Study 12", "Audio sample rate: 44100 Hz", "Video frame rate: 60", "Low-pass: 800 Hz", "Gain: 10", ""]
BYSTANDERS = [
    ("Sample Index", "", COUNT % 256),
    ("volume", "ml", np.repeat([5, 10], 200)),
    ("EMG", "uV", OTHER),
    ("Flow", "L/min", OTHER),
    ("Event", "", ["", "sip", *[""] * 398]),
]


def with_unit(form, name, unit):
    return form.format(name, unit) if unit else name


def save(rng, path, titles, columns):
    """`columns` are (name, unit, cells). The units go into the names, or into a row below them."""
    delimiter, decimal = rng.choice([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", ".")])
    number = rng.choice(["{:.15g}", "{:.7f}", "{:.9E}"])
    quote = rng.choice(["{}", "{}", '"{}"'])
    form = rng.choice(["{} ({})", "{} [{}]", "{}_{}", ""])

    def line(cells):
        texts = [c if isinstance(c, str) else number.format(c).replace(".", decimal) for c in cells]
        return delimiter.join(quote.format(text) for text in texts)

    names, units, cells = zip(*columns, strict=True)
    head = [[with_unit(form, *pair) for pair in zip(names, units, strict=True)]] if form else [names, units]
    lead = rng.choice(["", "# ", "% "])
    lines = [*(lead + title for title in titles), *map(line, head), *map(line, zip(*cells, strict=True))]
    text = rng.choice(["\n", "\r\n"]).join([*lines, *[""] * rng.randrange(3)])
    path.write_bytes(text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


def write_signal(rng, path):
    """Gives the rate and the unit."""
    rate_hz = rng.choice([1000, 2000, 4000, 10_000, 20_000])
    unit = rng.choice(list(UNITS))
    ap, si = rng.choice(AXIS_NAMES)
    columns = [(ap, unit, AP), (si, unit, SI), *rng.sample(BYSTANDERS, rng.randrange(3))]
    titles = rng.sample(TITLES, rng.randrange(3))
    time_unit = rng.choice(list(TIME_UNITS))
    clock = rng.choice(["named", "named", "stamps", "no unit", None, None])
    if clock == "stamps":
        columns.append(("Timestamp", "", stamps(rate_hz)))
    elif clock:
        times = (COUNT / rate_hz + rng.choice([0, 12.5])) * TIME_UNITS[time_unit]
        columns.append((rng.choice(["Time", "t", "elapsed"]), time_unit if clock == "named" else "", times))
    if clock is None or rng.random() < 0.5:
        step = f"{TIME_UNITS[time_unit] / rate_hz:g} {time_unit}"
        spaced = f"{rate_hz:,}".replace(",", " ")
        rates = [f"{rate_hz}", f"{spaced} Hz", f"{rate_hz / 1000:g} kS/s", f"{rate_hz:.1e}", f"{rate_hz / 1000:g}kHz"]
        name = rng.choice(["Sampling rate: ", "fs=", "SampleRate = "])
        titles.append(rng.choice([*(name + rate for rate in rates), f"Sample interval: {step}"]))
    rng.shuffle(columns)
    rng.shuffle(titles)
    save(rng, path, titles, columns)
    return rate_hz, UNITS[unit]


@pytest.mark.slow
def test_a_signal_in_any_dialect_is_read_right_or_refused(tmp_path):
    refused = []
    for seed in SEEDS:
        path = tmp_path / f"{seed}.csv"
        rate_hz, unit = write_signal(random.Random(seed), path)
        try:
            found = read(path)
        except RecordingError:
            refused.append(seed)
            continue
        assert (seed, list(found.units.values()), found.rate_hz, found.gaps) == (seed, [unit] * 2, rate_hz, [])
        assert found.is_signal(rate_hz, unit)
    assert len(refused) <= (1 - LEAST_SHARE_READ) * len(SEEDS), refused


EDGE_NAMES = [("onset", "offset"), ("Start", "End"), ("Begin Time", "End Time"), ("swallow_start", "swallow_stop")]
LABEL_UNITS = {"s": 1, "sec": 1, "ms": 1e3, "msec": 1e3, "samples": 1e3, "frames": 40}


def write_labels(rng, path):
    """Gives the swallows of the participant P01 in `rec`, in milliseconds, and the video's rate if it is needed."""
    onsets_s = np.arange(6) * 4 + [rng.randrange(10, 40) / 20 for _ in range(6)]
    offsets_s = onsets_s + [rng.randrange(10, 30) / 20 for _ in range(6)]
    scores = [rng.randint(1, 8) for _ in range(6)]
    unit = rng.choice(list(LABEL_UNITS))
    size = LABEL_UNITS[unit]
    unit = rng.choice([unit] * 5 + [""] * (unit != "frames"))
    onset, offset = rng.choice(EDGE_NAMES)
    end = rng.choice([(offset, unit, offsets_s * size)] * 2 + [("duration", unit, (offsets_s - onsets_s) * size)])
    columns = [(onset, unit, (onsets_s * size).round(6)), (*end[:2], end[2].round(6))]
    if rng.random() < 0.3:
        second = [rng.randint(1, score) for score in scores]
        columns += [("pas_rater1", "", second), ("pas_rater2", "", scores)]
    else:
        columns.append((rng.choice(["pas", "PAS score", "Penetration-Aspiration Scale"]), "", scores))
    strangers = [
        (rng.choice(["participant", "Subject ID", "record_id"]), "P01", "P02"),
        (rng.choice(["file", "file_id", "Recording name"]), "rec.wav", "rec2.wav"),
        (rng.choice(["type", "event_type", "Label"]), rng.choice(["swallow", "tap water"]), "cough"),
    ]
    left_out = set()
    for name, own, other in rng.sample(strangers, rng.randrange(4)):
        left_out.add(row := rng.randrange(6))
        columns.append((name, "", [other if k == row else own for k in range(6)]))
    bystanders = [
        [("penetration", "", [int(score > 1) for score in scores])],
        [("trial_start", unit, (onsets_s - 0.5) * size), ("trial_end", unit, (offsets_s + 0.5) * size)],
        [("volume", "ml", [5] * 6)],
        [("comment", "", ["", "coughs later", "", "", "", ""])],
    ]
    columns += [column for more in rng.sample(bystanders, rng.randrange(4)) for column in more]
    rng.shuffle(columns)
    save(rng, path, rng.sample(TITLES[:1], rng.randrange(2)), columns)
    swallows = [(round(1000 * onsets_s[k]), round(1000 * offsets_s[k]), scores[k]) for k in range(6)]
    return [swallow for k, swallow in enumerate(swallows) if k not in left_out], 40 if unit == "frames" else None


@pytest.mark.slow
def test_a_label_table_in_any_dialect_is_read_right_or_refused(tmp_path):
    np.save(tmp_path / "rec.npy", np.zeros(30_000))
    refused = []
    with open_recording(tmp_path / "rec.npy", ReadOptions(1000, "ap", "g")) as recording:
        for seed in SEEDS:
            path = tmp_path / f"{seed}.csv"
            swallows, fps = write_labels(random.Random(seed), path)
            try:
                attach_labels(recording, path, LabelOptions(fps=fps), "P01", keep_own=False)
            except RecordingError:
                refused.append(seed)
                continue
            assert (seed, [(label.onset, label.offset, label.pas) for label in recording.labels]) == (seed, swallows)
    assert len(refused) <= (1 - LEAST_SHARE_READ) * len(SEEDS), refused
