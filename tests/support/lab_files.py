"""One known signal, written by hand in the forms in which labs' programs save it."""

from dataclasses import dataclass

import numpy as np

from app.exchange.decisions import decisions_of
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions

ROWS = 400
AP, SI, ML, OTHER = np.random.default_rng(15).normal(0, 0.02, (4, ROWS)).round(5)
COUNT = np.arange(ROWS)


@dataclass
class Reading:
    rate_hz: float
    values: dict  # by role
    units: dict  # by role
    names: list
    gaps: list
    marks: list
    warnings: str
    decisions: list

    def is_signal(self, rate_hz, unit="g", *, tolerance=1e-9):
        assert self.rate_hz == rate_hz
        np.testing.assert_allclose(self.values["ap"], AP, atol=tolerance, rtol=0)
        np.testing.assert_allclose(self.values["si"], SI, atol=tolerance, rtol=0)
        assert (self.units["ap"], self.units["si"]) == (unit, unit)
        return True


def read(path, **options):
    with open_recording(path, ReadOptions(**options)) as recording:
        info = recording.info
        values = recording.array()
        return Reading(
            rate_hz=info.rate_hz,
            values={c.role: values[:, k] for k, c in enumerate(info.channels) if c.role},
            units={c.role: c.unit for c in info.channels if c.role},
            names=[c.name for c in info.channels],
            gaps=[(gap.start, gap.stop) for gap in recording.gaps()],
            marks=[(mark.at, mark.text or mark.kind) for mark in recording.marks],
            warnings="\n".join(recording.warnings),
            decisions=decisions_of(recording),
        )


def rows(*columns, delimiter=",", decimal="."):
    """As lines of text. A short column ends in empty cells."""

    def cell(column, k):
        if k >= len(column):
            return ""
        return column[k] if isinstance(column[k], str) else f"{column[k]:.15g}".replace(".", decimal)

    return [delimiter.join(cell(column, k) for column in columns) for k in range(max(map(len, columns)))]


def table(head, *columns, delimiter=",", decimal="."):
    return "\n".join([*head.splitlines(), *rows(*columns, delimiter=delimiter, decimal=decimal), ""])


def stamps(rate_hz, form="{:%H:%M:%S.%f}", start="2026-03-04T10:00:00"):
    moments = np.datetime64(start, "us") + np.round(COUNT * 1e6 / rate_hz).astype("timedelta64[us]")
    return [form.format(moment) for moment in moments.tolist()]


def edf(signals, *, records=2, record_s="0.2", notes=(), low="-0.1", high="0.1", bits=16):
    """`signals` are (label, unit, values), within ±0.1. `notes` are (seconds, bytes)."""
    size = bits // 8
    top = 2 ** (bits - 1) - 1
    kind = "BDF" if bits == 24 else "EDF"
    heads = [(label, unit, low, high, -top, top, len(values) // records) for label, unit, values in signals]
    heads.append((f"{kind} Annotations", "", -1, 1, -top - 1, top, 60))

    def fields(width, values):
        return b"".join(str(value).encode("latin-1").ljust(width) for value in values)

    labels, units, lows, highs, digital_lows, digital_highs, counts = zip(*heads, strict=True)
    blank = [""] * len(heads)
    content = b"\xffBIOSEMI" if bits == 24 else b"0       "
    content += fields(80, ["X X X X", "Startdate X X X X"]) + fields(
        8, ["01.01.26", "10.00.00", 256 * len(heads) + 256]
    )
    content += fields(44, [f"{kind}+C"]) + fields(8, [records, record_s]) + fields(4, [len(heads)])
    content += fields(16, labels) + fields(80, blank) + fields(8, units + lows + highs + digital_lows + digital_highs)
    content += fields(80, blank) + fields(8, counts) + fields(32, blank)
    for record in range(records):
        for _, _, values in signals:
            digital = np.round(np.split(values, records)[record] / 0.1 * top).astype("<i4")
            content += digital.view("u1").reshape(-1, 4)[:, :size].tobytes()
        text = f"+{record * float(record_s.replace(',', '.')):g}\x14\x14\0".encode()
        if record == 0:
            text += b"".join(b"+%g\x14%s\x14\0" % note for note in notes)
        content += text.ljust(60 * size, b"\0")
    return content
