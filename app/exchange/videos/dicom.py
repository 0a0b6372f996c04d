"""The frames of a DICOM cine loop. Only the tags that describe its pictures and their timing are read."""

import logging
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import av
import numpy as np
import pydicom
from numpy.typing import NDArray
from pydicom import pixels, uid
from pydicom.encaps import get_frame
from pydicom.tag import Tag
from pydicom.valuerep import DT

from app.session.recording import RecordingError

logging.getLogger("pydicom").disabled = True  # its messages quote tags' values, and the log holds no patient data

_TAGS = [
    *("NumberOfFrames", "FrameIncrementPointer", "FrameTime", "FrameTimeVector", "PerFrameFunctionalGroupsSequence"),
    *("CineRate", "Rows", "PixelAspectRatio", "PixelSpacing", "ImagerPixelSpacing"),
    *("SamplesPerPixel", "PhotometricInterpretation", "BitsStored", "PixelRepresentation"),
    *("WindowCenter", "WindowWidth", "RescaleSlope", "RescaleIntercept"),
]
_FRAME_TIMES_MS = (1.0, 10_000.0)  # beyond these, the tag is a placeholder or in another unit
_RATE_TOLERANCE = 0.05  # beyond rounding to a whole number of frames a second
# X-ray suites favour lossless JPEG, which pydicom decodes only with a plug-in. FFmpeg is here already.
_FFMPEG_DECODERS = {
    uid.JPEGExtended12Bit: "mjpeg",
    uid.JPEGLossless: "mjpeg",
    uid.JPEGLosslessSV1: "mjpeg",
    uid.JPEGLSLossless: "jpegls",
    uid.JPEGLSNearLossless: "jpegls",
}
_ITEM_TAG = b"\xfe\xff\x00\xe0"


def is_dicom(path: Path) -> bool:
    """Return whether the file is DICOM, going by its content.

    DICOM files often have no extension. Old ones lack the preamble too.
    """
    with path.open("rb") as file:
        head = file.read(132)
    return head[128:] == b"DICM" or (head[:2] in (b"\x02\x00", b"\x08\x00") and head[3:4] == b"\x00")


class DicomFrames:
    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            self._tags = pydicom.dcmread(file, stop_before_pixels=True, force=True, specific_tags=_TAGS)
            self._pixels_at = file.tell()
        self._syntax = self._tags.file_meta.get("TransferSyntaxUID")
        if "Rows" not in self._tags:
            raise RecordingError("It is DICOM, but holds no pictures. Choose the cine loop itself.")
        if self._syntax in uid.MPEGTransferSyntaxes:
            raise RecordingError("It is DICOM that wraps an MPEG video. Export it as MP4, or as uncompressed DICOM.")
        if self._syntax in uid.JPEGLSTransferSyntaxes and self._tags.SamplesPerPixel > 1:  # FFmpeg garbles some
            raise RecordingError("It is DICOM in colour JPEG-LS. Export it uncompressed.")
        self.count = int(self._tags.get("NumberOfFrames") or 1)
        if self.count < 2:
            raise RecordingError("It is a single DICOM picture. Export the run as one multi-frame cine loop.")
        self._whole: pydicom.Dataset | None = None
        self.decode(self.count - 1)  # so that a cut-off file or an unknown compression is refused now
        self.times_s = self._times_s()
        self.conflict = self._describe_rate_conflict()
        self.pixel_aspect = self._pixel_aspect()

    def decode(self, index: int, passing: Callable[[int, av.VideoFrame], None] | None = None) -> av.VideoFrame:
        """Decode one frame. Each frame is stored whole, so `passing` is never called."""
        values = self._decode_with_ffmpeg(index) if self._syntax in _FFMPEG_DECODERS else self._decode(index)
        if values.ndim == 3:
            rgb = values >> max(0, int(self._tags.BitsStored) - 8) if values.itemsize > 1 else values
            return av.VideoFrame.from_ndarray(np.ascontiguousarray(rgb, np.uint8), "rgb24")
        return av.VideoFrame.from_ndarray(self._to_display_greys(values), "gray")

    def _decode(self, index: int) -> NDArray[Any]:
        is_palette = self._tags.PhotometricInterpretation == "PALETTE COLOR"
        if not is_palette and self._syntax and not self._syntax.is_deflated and self._tags.preamble:
            return pixels.pixel_array(self._path, index=index)
        if self._whole is None:  # these kinds cannot be read a frame at a time
            self._whole = pydicom.dcmread(self._path, force=True)
            self._whole.file_meta.TransferSyntaxUID = self._syntax or uid.ImplicitVRLittleEndian
        values = pixels.pixel_array(self._whole, index=index)
        if is_palette:
            colours = pixels.apply_color_lut(values, self._whole)
            return (colours >> 8 * (colours.itemsize - 1)).astype(np.uint8)
        return values

    def _decode_with_ffmpeg(self, index: int) -> NDArray[Any]:
        with self._path.open("rb") as file:
            file.seek(self._pixels_at)
            file.seek(self._pixels_at + file.read(16).index(_ITEM_TAG))
            encoded = get_frame(file, index, number_of_frames=self.count)
        decoder: Any = av.CodecContext.create(_FFMPEG_DECODERS[self._syntax], "r")
        frame = (decoder.decode(av.Packet(encoded)) or decoder.decode(None))[0]
        if self._tags.SamplesPerPixel > 1:
            return frame.to_ndarray(format="rgb24")
        values = frame.to_ndarray()
        values = values >> 8 * values.itemsize - _precision_of(encoded)  # FFmpeg fills the word from the top
        if self._tags.get("PixelRepresentation"):
            sign = 1 << int(self._tags.BitsStored) - 1
            return ((values.astype(np.int32) & 2 * sign - 1) ^ sign) - sign
        return values

    def _to_display_greys(self, values: NDArray[Any]) -> NDArray[np.uint8]:
        """Scale stored values to 8-bit greys through the file's window, or else over all its bits.

        This gives the same greys in every frame.
        """
        levels = 2 ** int(self._tags.BitsStored)
        black = -levels / 2 if self._tags.get("PixelRepresentation") else 0.0
        span = levels - 1.0
        centres = self._numbers("WindowCenter")
        widths = self._numbers("WindowWidth")
        if centres and widths and widths[0] > 1:
            slope = next(iter(self._numbers("RescaleSlope")), 0) or 1.0
            intercept = next(iter(self._numbers("RescaleIntercept")), 0.0)
            black = (centres[0] - widths[0] / 2 - intercept) / slope
            span = (widths[0] - 1) / slope
        grey = np.rint((values.astype(np.float32) - black) * (255 / span)).clip(0, 255).astype(np.uint8)
        return 255 - grey if self._tags.PhotometricInterpretation == "MONOCHROME1" else grey

    def _times_s(self) -> NDArray[np.float64] | None:
        """Return each frame's time in seconds, or None if the tags give no plausible times.

        The cine and display rates are not used: they are rounded, and may be of playback.
        """
        pointer = self._numbers("FrameIncrementPointer")
        vector_ms = self._numbers("FrameTimeVector")
        frame_ms = self._numbers("FrameTime")
        if Tag("FrameTimeVector") in pointer or (vector_ms and not (frame_ms and Tag("FrameTime") in pointer)):
            steps_ms = vector_ms[1:]  # each is the time since the frame before, so the first is 0
            if len(steps_ms) > 3 and min(np.diff(steps_ms)) > 0 and steps_ms[-1] > 3 * steps_ms[0]:
                return None  # steps that only ever grow are likelier to be times since the first frame
        elif frame_ms:
            steps_ms = frame_ms[:1] * (self.count - 1)
        else:
            steps_ms = self._steps_between_dates_ms()
        shortest_ms, longest_ms = _FRAME_TIMES_MS
        if len(steps_ms) != self.count - 1 or min(steps_ms) < shortest_ms or np.median(steps_ms) > longest_ms:
            return None
        return np.cumsum([0.0, *steps_ms]) / 1000

    def _describe_rate_conflict(self) -> str:
        """Describe the frame rates that the tags give if they differ, or else return "".

        The rate recommended for display says nothing, and is ignored.
        """
        steps_ms = {
            "frame time": self._numbers("FrameTime")[:1],
            "frame time vector": self._numbers("FrameTimeVector")[1:],
            "frames' own times": self._steps_between_dates_ms(),
        }
        shortest_ms, longest_ms = _FRAME_TIMES_MS
        usual_ms = {source: float(np.median(steps)) for source, steps in steps_ms.items() if steps}
        rates_hz = {source: 1000 / step for source, step in usual_ms.items() if shortest_ms <= step <= longest_ms}
        stated_hz = self._numbers("CineRate")
        if stated_hz and stated_hz[0] > 0:
            rates_hz["cine rate"] = stated_hz[0]
        if not rates_hz or max(rates_hz.values()) <= (1 + _RATE_TOLERANCE) * min(rates_hz.values()) + 0.5:
            return ""
        return ", ".join(f"{rate_hz:.4g} by its {source}" for source, rate_hz in rates_hz.items())

    def _steps_between_dates_ms(self) -> list[float]:
        """Return the milliseconds between frames from their dates, if any. An enhanced image dates each frame."""
        for keyword in ("FrameReferenceDateTime", "FrameAcquisitionDateTime"):
            with suppress(AttributeError, IndexError, KeyError, TypeError, ValueError):
                groups = self._tags.PerFrameFunctionalGroupsSequence
                dates = [DT(group.FrameContentSequence[0][keyword].value) for group in groups]
                return [(later - earlier).total_seconds() * 1000 for earlier, later in pairwise(dates)]
        return []

    def _pixel_aspect(self) -> float:
        for keyword in ("PixelAspectRatio", "PixelSpacing", "ImagerPixelSpacing"):
            sizes = self._numbers(keyword)
            if len(sizes) == 2 and min(sizes) > 0:
                height, width = sizes
                return width / height
        return 1.0

    def _numbers(self, keyword: str) -> list[float]:
        """Return a tag's numbers, or an empty list if the tag is absent or any of them is not a number."""
        try:
            element = self._tags[keyword]
            numbers = [float(value) for value in (element.value if element.VM > 1 else [element.value])]
        except (KeyError, TypeError, ValueError):
            return []
        return numbers if np.isfinite(numbers).all() else []


def _precision_of(jpeg: bytes) -> int:
    """Return a JPEG's bits per sample, from its start-of-frame segment."""
    at = 2
    while jpeg[at + 1] not in (0xC0, 0xC1, 0xC2, 0xC3, 0xF7):
        at += 1 if jpeg[at + 1] == 0xFF else 2 + int.from_bytes(jpeg[at + 2 : at + 4])
    return jpeg[at + 4]
