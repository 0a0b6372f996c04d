"""What reading costs: time and peak memory at ten times the length, and awkward files against plain ones."""

import struct
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl
import soundfile
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from hardware.stream import Samples
from tests.support.lab_files import edf

RATE_HZ = 10_000
# It reports for itself: the peak that wait4 gives would include this process's memory at the fork.
READ = """
import re, sys, time
from pathlib import Path
import numpy, openpyxl
from app.exchange.arrays import open_array
from app.exchange.labels.label_tables import attach_labels
from app.exchange.labels.options import LabelOptions
from app.exchange.opening import open_recording
from app.exchange.readers import edf, matlab, sound, tdms, text
from app.exchange.read_options import ReadOptions
path = Path(sys.argv[1])
ten_seconds = open_array(numpy.zeros((1000, 1)), ["AP (g)"], ReadOptions(rate_hz=100))
began = time.process_time()
if path.suffix == ".xlsx":
    attach_labels(ten_seconds, path, LabelOptions())
else:
    with open_recording(path) as recording:
        recording.gaps()
print(time.process_time() - began, re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
"""


def write_lvm(path: Path, x: Samples, segment: int | None = None) -> None:
    size = segment or len(x)
    with path.open("w") as file:
        file.write("LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n")
        for at in range(0, len(x), size):
            file.write(
                f"\nChannels\t2\nSamples\t{size}\t{size}\nY_Unit_Label\tg\tg\nX0\t{at / RATE_HZ}\t{at / RATE_HZ}\n"
            )
            file.write("Delta_X\t0.000100\t0.000100\n***End_of_Header***\nX_Value\tAP\tSI\tComment\n")
            np.savetxt(file, np.c_[(at + np.arange(size)) / RATE_HZ, x[at : at + size]], "%.6f", "\t")


def write_labchart(path: Path, x: Samples) -> None:
    head = "Interval=\t0.0001 s\nTimeFormat=\tStartOfBlock\nChannelTitle=\tAP\tSI\nUnitName=\tg\tg"
    np.savetxt(path, np.c_[np.arange(len(x)) / RATE_HZ, x], "%.5f", "\t", header=head, comments="")


def write_bdf(path: Path, x: Samples) -> None:
    signals = [("AP", "g", x[:, 0]), ("SI", "g", x[:, 1])]
    path.write_bytes(edf(signals, records=len(x) // RATE_HZ, record_s="1", bits=24))


def write_mat(path: Path, x: Samples, *, packed: bool = False) -> None:
    savemat(path, {"ap": x[:, 0], "si": x[:, 1], "fs": RATE_HZ}, do_compression=packed)


def write_tdms(path: Path, x: Samples) -> None:
    with TdmsWriter(str(path)) as writer:
        for part in np.split(x, len(x) // 1000):
            timing = {"wf_increment": 1 / RATE_HZ}
            writer.write_segment(
                [ChannelObject("log", n, part[:, k].copy(), timing) for k, n in enumerate(("AP", "SI"))]
            )


def write_unclosed_wav(path: Path, x: Samples) -> None:
    soundfile.write(path, x, RATE_HZ, "PCM_16")
    with path.open("r+b") as file:
        file.seek(40)
        file.write(struct.pack("<I", 0))


def write_workbook(path: Path, formatted_row: int) -> None:
    book = openpyxl.Workbook()
    for row in (["onset_s", "offset_s"], [2, 3], [8, 9]):
        book.active.append(row)
    book.active.cell(formatted_row, 50).number_format = "0.00"
    book.save(path)


WRITERS: dict[str, Callable[[Path, Samples], None]] = {
    "one header.lvm": write_lvm,
    "a header every 0.1 s.lvm": partial(write_lvm, segment=RATE_HZ // 10),
    "LabChart.txt": write_labchart,
    "24 bits.bdf": write_bdf,
    "version 6.mat": write_mat,
    "version 7.mat": partial(write_mat, packed=True),
    "a write every 0.1 s.tdms": write_tdms,
    "never closed.wav": write_unclosed_wav,
}


def cost(path: Path) -> tuple[float, float]:
    """Seconds of processor time, and megabytes."""
    output = subprocess.run([sys.executable, "-c", READ, path], capture_output=True, text=True, check=True).stdout
    seconds, kilobytes = map(float, output.split())
    return seconds, kilobytes / 1024


def report(title: str, base: tuple[float, float], other: tuple[float, float]) -> None:
    ratios = f"{other[0] / base[0]:.1f} times the time, {other[1] / base[1]:.2f} times the memory"
    print(f"{title}: {ratios} ({other[0]:.2f} s, {other[1]:.0f} MB)", flush=True)


def main(folder: Path) -> None:
    x = np.random.default_rng(0).normal(0, 0.01, (600 * RATE_HZ, 2))
    longest = {}
    for name, write in WRITERS.items():
        costs = []
        for seconds in (60, 600):
            write(folder / name, x[: seconds * RATE_HZ])
            costs.append(cost(folder / name))
        (folder / name).unlink()
        longest[name] = costs[1]
        report(f"{name}, 600 s against 60 s", *costs)
    report("LVM, many headers against one", longest["one header.lvm"], longest["a header every 0.1 s.lvm"])
    costs = []
    for row in (4, 1_048_576):
        write_workbook(folder / "labels.xlsx", row)
        costs.append(cost(folder / "labels.xlsx"))
    report("A workbook with a formatted last row, against one without", *costs)


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        main(Path(name))
