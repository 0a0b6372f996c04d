"""The variables of a MATLAB file of any version, with their numbers left on disk until they are asked for.

One damaged byte can make scipy.io.loadmat crash the whole process, so versions 4 to 7 are walked here.
Version 7.3 is HDF5.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from math import prod
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import h5py
import numpy as np

from app.session.recording import RecordingError
from hardware.stream import Samples

_DEEPEST = 8
_LONGEST_TEXT = 2**22
_PIECE_BYTES = 2**20
# The codes of MathWorks' MAT-File Format.
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TEXT_TYPES = {1: "u1", 2: "u1", 4: "u2", 17: "u2", 18: "u4"}
# Types of elements.
_MATRIX = 14
_COMPRESSED = 15
_UTF8 = 16
# Classes of arrays.
_CELL = 1
_STRUCT = 2
_CHAR = 4
_OPAQUE = 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")


@dataclass(frozen=True)
class Matrix:
    """Real numbers in two dimensions. `part(rows, columns)` reads some, by MATLAB's rows and columns."""

    shape: tuple[int, int]
    part: Callable[[slice, slice], Samples]

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def length(self) -> int:
        """The number of samples. The longer dimension is time; in a square, MATLAB's first."""
        return max(self.shape)

    @property
    def width(self) -> int:
        return min(self.shape)

    def rows(self, start: int, stop: int) -> Samples:
        """Read the samples from `start` to `stop`, as samples x channels."""
        if self.shape[1] > self.shape[0]:
            return self.part(slice(0, self.shape[0]), slice(start, stop)).T
        return self.part(slice(start, stop), slice(0, self.shape[1]))

    def whole(self) -> Samples:
        return self.part(slice(0, self.shape[0]), slice(0, self.shape[1]))


# Fields are named `s.field`, and the elements of a cell or struct array `c{1}`, as MATLAB counts.
# Text is a list of its rows or cells. None stands for what cannot be read, such as a table or a complex array.
Value = Matrix | list[str] | None
Variables = dict[str, Value]
_Found = Iterator[tuple[str, Value]]


def read_variables(path: Path, cleanup: ExitStack) -> Variables:
    size = path.stat().st_size
    if h5py.is_hdf5(path):
        root = cleanup.enter_context(h5py.File(path, "r"))
        return dict(_walk_hdf5("", root, size, 0))
    file = cleanup.enter_context(path.open("rb"))
    head = file.read(128)
    if 0 in head[:4]:
        return dict(_walk_version_4(file, size))
    if head[126:] not in (b"IM", b"MI"):
        raise RecordingError("It does not begin with a MATLAB header.")
    order = "<" if head[126:] == b"IM" else ">"
    return dict(_walk_version_5(_Elements(file, order, 128, size), cleanup))


class _Elements:
    """The tagged elements that follow each other in a stretch of a version 5 file."""

    def __init__(self, file: IO[bytes], order: str, start: int, stop: int) -> None:
        self.file = file
        self.order = order
        self.at = start
        self.stop = stop

    def __bool__(self) -> bool:
        return self.at + 8 <= self.stop

    def next(self) -> tuple[int, "_Elements"]:
        """Step past the next element, and return its type and its content."""
        self.file.seek(self.at)
        kind, size = struct.unpack(f"{self.order}II", self.file.read(8))
        start = self.at + 8
        if kind >> 16:  # up to four bytes share the tag's place
            size = kind >> 16
            kind &= 0xFFFF
            start = self.at + 4
            self.at += 8
        else:
            self.at = start + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > self.stop:
            raise RecordingError("It is cut off: a variable is longer than the file.")
        return kind, _Elements(self.file, self.order, start, start + size)

    def content(self) -> bytes:
        self.file.seek(self.at)
        return self.file.read(min(self.stop - self.at, _LONGEST_TEXT))

    def next_integers(self) -> list[int]:
        return list(np.frombuffer(self.next()[1].content(), f"{self.order}i4").tolist())


def _walk_version_5(elements: _Elements, cleanup: ExitStack) -> _Found:
    unpacked = cleanup.enter_context(TemporaryFile())  # noqa: SIM115
    while elements:
        kind, content = elements.next()
        if kind == _COMPRESSED:
            kind, content = _unpack(content, unpacked).next()
        if kind == _MATRIX:
            yield from _walk_matrix(None, content, 0)


def _unpack(packed: _Elements, target: IO[bytes]) -> _Elements:
    start = target.seek(0, 2)
    unpacker = zlib.decompressobj()
    packed.file.seek(packed.at)
    for at in range(packed.at, packed.stop, _PIECE_BYTES):
        piece = packed.file.read(min(_PIECE_BYTES, packed.stop - at))
        while piece and not unpacker.eof:
            target.write(unpacker.decompress(piece, _PIECE_BYTES))
            piece = unpacker.unconsumed_tail
        if target.tell() - start > 2**32 + 8:
            raise RecordingError("It is damaged: a variable unpacks to more than the format allows.")
    target.write(unpacker.flush())
    return _Elements(target, packed.order, start, target.tell())


def _walk_matrix(name: str | None, parts: _Elements, depth: int) -> _Found:
    """Yield the numbers and texts in a MATLAB array by name, going into cells and structs.

    `name` is None for a variable, which holds its own.
    """
    if not parts or depth > _DEEPEST:
        return
    flags = parts.next_integers()[0]
    kind = flags & 0xFF
    shape = [1, 1] if kind == _OPAQUE else parts.next_integers()
    own_name = parts.next()[1].content().decode("latin-1")
    name = own_name if name is None else name
    count = prod(shape)
    if not name or count < 1:
        return
    shape = _squeezed(shape)
    if kind in _NUMERIC_CLASSES and not flags & _COMPLEX_FLAG and len(shape) == 2:
        stored_as, numbers = parts.next()
        dtype = np.dtype(parts.order + _NUMBER_TYPES[stored_as])
        if count * dtype.itemsize > numbers.stop - numbers.at:
            raise RecordingError(f"Its header claims {count} values for {name}, more than the file can hold.")
        yield name, _on_disk(parts.file, numbers.at, dtype, (shape[0], shape[1]))
    elif kind == _CHAR:
        stored_as, letters = parts.next()
        if stored_as == _UTF8:
            codes = [ord(letter) for letter in letters.content().decode("utf-8", "replace")]
        else:
            codes = np.frombuffer(letters.content(), parts.order + _TEXT_TYPES[stored_as]).tolist()
        yield name, _text_rows(codes, shape[0])
    elif kind == _CELL:
        cells = (_walk_matrix(f"{name}{{{k}}}", parts.next()[1], depth + 1) for k in range(1, count + 1))
        yield from _join_texts(name, [list(cell) for cell in cells])
    elif kind == _STRUCT:
        size = parts.next_integers()[0]
        packed = parts.next()[1].content()
        fields = [packed[at : at + size].split(b"\0")[0].decode("latin-1") for at in range(0, len(packed), size or 1)]
        for k in range(1, count + 1 if fields else 0):
            for field in fields:
                owner = f"{name}{{{k}}}" if count > 1 else name
                yield from _walk_matrix(f"{owner}.{field}", parts.next()[1], depth + 1)
    else:
        yield name, None


def _squeezed(shape: list[int]) -> list[int]:
    """Reduce a shape to two dimensions, if leaving out those of length 1 can do it."""
    if prod(shape[2:]) == 1:
        return shape[:2]
    longer = [length for length in shape if length > 1]
    is_vector = max(shape) == prod(shape)
    return [*longer, 1] if is_vector else longer


def _walk_version_4(file: IO[bytes], size: int) -> _Found:
    at = 0
    while at + 20 <= size:
        file.seek(at)
        head = file.read(20)
        order = "<" if 0 <= struct.unpack("<i", head[:4])[0] < 1000 else ">"
        code, rows, columns, is_complex, name_length = struct.unpack(f"{order}5I", head)
        if code % 1000 // 10 >= len(_VERSION_4_TYPES) or code > 1999 or name_length > 4096:
            raise RecordingError("It does not begin with a MATLAB header.")
        name = file.read(name_length).split(b"\0")[0].decode("latin-1")
        dtype = np.dtype(order + _VERSION_4_TYPES[code % 1000 // 10])
        matrix = _on_disk(file, at + 20 + name_length, dtype, (rows, columns))
        at += 20 + name_length + matrix.size * dtype.itemsize * (2 if is_complex else 1)
        if at > size:
            raise RecordingError("It is cut off: a variable is longer than the file.")
        if code % 10 == 1 and 0 < matrix.size <= _LONGEST_TEXT:
            yield name, _text_rows(matrix.whole().ravel(order="F").astype(int).tolist(), rows)
        elif matrix.size:
            yield name, None if is_complex or code % 10 else matrix


def _on_disk(file: IO[bytes], start: int, dtype: np.dtype[Any], shape: tuple[int, int]) -> Matrix:
    """Return a matrix that reads its values from the file on demand. MATLAB stores column after column."""

    def values(first: int, count: int) -> Samples:
        file.seek(start + first * dtype.itemsize)
        return np.frombuffer(file.read(count * dtype.itemsize), dtype).astype(np.float64)

    def part(rows: slice, columns: slice) -> Samples:
        height = rows.stop - rows.start
        if height == shape[0]:
            return values(columns.start * height, (columns.stop - columns.start) * height).reshape(-1, height).T
        return np.column_stack([values(k * shape[0] + rows.start, height) for k in range(columns.start, columns.stop)])

    return Matrix(shape, part)


def _text_rows(codes: list[int], rows: int) -> list[str]:
    return ["".join(map(chr, codes[row::rows])).strip(" \0") for row in range(min(rows, len(codes)))]


def _join_texts(name: str, cells: list[list[tuple[str, Value]]]) -> _Found:
    """Yield a cell array of text as one list, and the contents of any other as they are.

    An empty cell keeps its place in the list.
    """
    inner = [pair for cell in cells for pair in cell]
    if inner and all(isinstance(value, list) and key.endswith("}") for key, value in inner):
        texts = []
        for cell in cells:
            texts.append("".join(text for _, value in cell if isinstance(value, list) for text in value))
        yield name, texts
    else:
        yield from inner


def _walk_hdf5(name: str, node: Any, file_size: int, depth: int) -> _Found:
    if depth > _DEEPEST or node.attrs.get("MATLAB_empty"):
        return
    if node.attrs.get("MATLAB_object_decode") or "MATLAB_sparse" in node.attrs:
        yield name, None
    elif isinstance(node, h5py.Group):
        for key in node:
            if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _walk_hdf5(f"{name}.{key}".lstrip("."), node[key], file_size, depth + 1)
    elif node.nbytes > 2000 * file_size:
        raise RecordingError(f"Its header claims {node.size} values for {name}, more than the file can hold.")
    elif node.attrs.get("MATLAB_class") == b"char":
        if node.size <= _LONGEST_TEXT:
            yield name, _text_rows(np.ravel(node[()]).tolist(), node.shape[-1] if node.ndim > 1 else 1)
    elif h5py.check_ref_dtype(node.dtype):
        yield from _walk_references(name, node, file_size, depth)
    elif node.dtype.kind in "fiub" and node.ndim <= 2 and not (node.external or node.is_virtual):
        if node.size:
            yield name, _in_hdf5(node)
    else:
        yield name, None


def _walk_references(name: str, node: Any, file_size: int, depth: int) -> _Found:
    """Yield the values that HDF5 references point to: a cell array, or one field of a struct array's elements."""
    owner, _, field = name.rpartition(".")
    is_field = bool(owner) and "MATLAB_class" not in node.attrs
    cells = []
    for k, reference in enumerate(np.ravel(node[()]), start=1):
        element = f"{owner}{{{k}}}.{field}" if is_field else f"{name}{{{k}}}"
        cells.append(list(_walk_hdf5(element, node.file[reference], file_size, depth + 1)))
    yield from _join_texts(name, cells)


def _in_hdf5(node: Any) -> Matrix:
    """Return a matrix that reads its values from HDF5 on demand. HDF5 shows MATLAB's arrays transposed."""
    if node.ndim == 2:
        return Matrix(node.shape[::-1], lambda rows, columns: np.asarray(node[columns, rows], np.float64).T)
    return Matrix((node.size, 1), lambda rows, _: np.array(node[rows if node.ndim else ()], np.float64).reshape(-1, 1))
