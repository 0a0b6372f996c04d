import shutil
import subprocess
from fractions import Fraction

import av
import numpy as np
import pytest

BITS = 10


def stripes(number):
    """A frame that spells its number in binary."""
    return np.tile(np.repeat(255 * (number >> np.arange(BITS) & 1), 32).astype(np.uint8), (240, 1))


def write_video(path, frames, variable=False, codec="mpeg4", options=None, container=None):
    """Each frame shows its number in binary stripes, at 29.97 a second or with frames dropped. Gives their times."""
    ticks = np.cumsum([0, *(1 + (variable and k % 7 == 0) * 2 for k in range(frames - 1))])
    with av.open(str(path), "w", container) as file:
        stream = file.add_stream(codec, Fraction(30_000, 1001), options=options or {"bf": "2", "g": "25"})
        stream.codec_context.width, stream.codec_context.height = 32 * BITS, 240
        if codec == "mjpeg":
            stream.codec_context.pix_fmt = "yuvj420p"
        for number, tick in enumerate(ticks.tolist()):
            frame = av.VideoFrame.from_ndarray(stripes(number), "gray")
            frame.pts = tick
            file.mux(stream.encode(frame))
        file.mux(stream.encode())
    return ticks * 1001 / 30_000


def frame_number(rgb):
    return int(np.sum((rgb[120, 16::32, 0] > 128) << np.arange(BITS)))


def pdf_text(path):
    """One string a page."""
    if not shutil.which("pdftotext"):
        pytest.skip("reading the PDF back needs pdftotext, from poppler-utils")
    text = subprocess.run(["pdftotext", "-enc", "UTF-8", path, "-"], capture_output=True, check=True).stdout.decode()
    return text.split("\f")[:-1]
