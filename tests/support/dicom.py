"""DICOM cine loops as X-ray suites write them."""

import io
import struct

import numpy as np
from PIL import Image
from pydicom import Dataset, uid
from pydicom.dataset import FileMetaDataset
from pydicom.encaps import encapsulate

PATIENT = "SECRET"


def write_dicom(path, frames, syntax=uid.ExplicitVRLittleEndian, bits=8, **tags):
    """`frames` are rows x columns, already of so many bits."""
    frames = np.array(frames, np.uint8 if bits == 8 else np.uint16)
    loop = Dataset()
    loop.file_meta = FileMetaDataset()
    loop.file_meta.TransferSyntaxUID = syntax
    loop.SOPClassUID = uid.XRayRadiofluoroscopicImageStorage
    loop.SOPInstanceUID = uid.generate_uid()
    loop.PatientName = loop.PatientID = loop.InstitutionName = PATIENT
    loop.NumberOfFrames, loop.Rows, loop.Columns = frames.shape
    loop.SamplesPerPixel = 1
    loop.PhotometricInterpretation = "MONOCHROME2"
    loop.BitsAllocated = 8 * frames.itemsize
    loop.BitsStored = bits
    loop.HighBit = bits - 1
    loop.PixelRepresentation = 0
    loop.update(tags)
    if syntax == uid.JPEGBaseline8Bit:
        loop.PixelData = encapsulate([_baseline_jpeg(frame) for frame in frames])
    elif syntax == uid.JPEGLosslessSV1:
        loop.PixelData = encapsulate([_lossless_jpeg(frame, bits) for frame in frames], 2, has_bot=False)
    else:
        loop.PixelData = frames.tobytes()
    loop.save_as(path, enforce_file_format=True)
    return path


def _baseline_jpeg(frame):
    Image.fromarray(frame).save(encoded := io.BytesIO(), "JPEG")
    return encoded.getvalue()


def _lossless_jpeg(frame, bits):
    """ITU-T T.81 annex H: each sample is predicted by its left neighbour, and each size of difference has 5 bits."""
    frame = frame.astype(int)
    predicted = np.roll(frame, 1, axis=1)
    predicted[:, 0] = [1 << bits - 1, *frame[:-1, 0]]
    code = ""
    for difference in (frame - predicted).ravel().tolist():
        size = abs(difference).bit_length()
        code += f"{size:05b}"
        if size:
            code += f"{difference if difference > 0 else difference + (1 << size) - 1:0{size}b}"
    code += "1" * (-len(code) % 8)
    scan = int(code, 2).to_bytes(len(code) // 8).replace(b"\xff", b"\xff\x00")
    segments = {
        0xC3: struct.pack(">BHHB3B", bits, *frame.shape, 1, 1, 0x11, 0),
        0xC4: bytes([0, 0, 0, 0, 0, 17, *[0] * 11, *range(17)]),
        0xDA: bytes([1, 1, 0, 1, 0, 0]),
    }
    head = b"".join(struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments.items())
    return b"\xff\xd8" + head + scan + b"\xff\xd9"
