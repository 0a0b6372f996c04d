"""MATLAB files. Version 7.3 is HDF5 and is read in blocks; older ones can only be loaded whole."""

from collections.abc import Iterator
from contextlib import ExitStack
from math import prod
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import io

from app.recordings import columns
from app.recordings.recording import MOST_CHANNELS, ReadOptions, RecordingError
from app.recordings.table import Table, check_size
from hardware.stream import Samples

_MOST_LOADED = 2**28  # values; 2 GB as doubles, the limit of a version 5 variable
_DEEPEST = 8
_RATE_NAMES = (
    "fs",
    "rate",
    "rate hz",
    "sr",
    "srate",
    "sample rate",
    "samplerate",
    "sampling rate",
    "sampling frequency",
)

_Variables = dict[str, Any]  # NumPy arrays, HDF5 data sets (which are transposed) and lists of strings


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> Table:
    found = _load(path, cleanup)
    numeric = {name: v for name, v in found.items() if not isinstance(v, list)}
    scalars = {_last_word(name): float(np.ravel(v[()])[0]) for name, v in numeric.items() if v.size == 1}
    texts = {_last_word(name): v for name, v in found.items() if isinstance(v, list)}
    chosen = _choose({name: v for name, v in numeric.items() if v.size > 1 and v.ndim <= 2}, options.variable)
    rows = max(next(iter(chosen.values())).shape)
    check_size(rows, sum(v.size // max(v.shape) for v in chosen.values()))
    names, units = list[str](), dict[int, str]()
    for name, values in chosen.items():
        if max(values.shape) != rows:
            raise RecordingError(f"The variables {', '.join(chosen)} differ in length.")
        width = values.size // rows
        listed = texts.get("channels") or texts.get("names") or texts.get("labels") or []
        is_listed = len(listed) == width and not columns.is_time(_last_word(name))
        if is_listed and len(texts.get("units", [])) == width:
            units |= dict(enumerate(texts["units"], start=len(names)))
        names += listed if is_listed else [name.rpartition(".")[2]] if width == 1 else [""] * width
    rate_hz = next((scalars[name] for name in _RATE_NAMES if name in scalars), None)
    return Table(
        names=names,
        rows=rows,
        read=lambda start, stop: np.column_stack([_rows(values, start, stop) for values in chosen.values()]),
        units=units,
        rate_hz=rate_hz or (1 / scalars["dt"] if scalars.get("dt") else None),
        simulated=bool(scalars.get("simulated")),
    )


def _last_word(name: str) -> str:
    return columns.words(name.rpartition(".")[2])


def _rows(values: Any, start: int, stop: int) -> Samples:
    """The longer dimension is time; in a square, MATLAB's first."""
    if values.ndim == 1:
        return np.asarray(values[start:stop])
    across = values.shape[1] > values.shape[0] or (
        values.shape[1] == values.shape[0] and isinstance(values, h5py.Dataset)
    )
    return np.asarray(values[:, start:stop].T if across else values[start:stop])


def _choose(arrays: _Variables, wanted: str | None) -> _Variables:
    times = {name: v for name, v in arrays.items() if columns.is_time(_last_word(name))}
    signals = {name: v for name, v in arrays.items() if name not in times}
    if wanted is not None:
        names = [name.strip() for name in wanted.split(",")]
    else:
        names = [name for name in signals if columns.role_in(_last_word(name))] or list(signals)
    if not arrays or not names:
        raise RecordingError("It holds no vector or matrix of real samples.")
    guessed = wanted is None and len(names) > 1 and not columns.role_in(_last_word(names[0]))
    if guessed or not set(names) <= set(arrays):
        listed = ", ".join(
            f"{name} ({max(v.shape)} x {v.size // max(v.shape)})" for name, v in list(arrays.items())[:20]
        )
        raise RecordingError(f"Choose the signal with --variable (several with commas): {listed}.")
    chosen = {name: arrays[name] for name in names}
    rows = max(chosen[names[0]].shape)
    return {name: v for name, v in list(times.items())[:1] if v.size == rows} | chosen


def _load(path: Path, cleanup: ExitStack) -> _Variables:
    if h5py.is_hdf5(path):
        file = cleanup.enter_context(h5py.File(path, "r"))
        found = dict(_walk_hdf5("", file, file, 0))
        for name, values in found.items():
            if isinstance(values, h5py.Dataset) and values.nbytes > 2000 * path.stat().st_size:
                raise RecordingError(f"Its header claims {values.size} values for {name}, more than the file can hold.")
        return found
    for name, shape, _ in io.whosmat(path):
        if prod(shape) > min(_MOST_LOADED, 2000 * path.stat().st_size):
            raise RecordingError(f"{name} has {prod(shape)} values, too many to load whole. Save it with -v7.3.")
    loaded = io.loadmat(path, appendmat=False)
    return dict(pair for name, v in loaded.items() if not name.startswith("__") for pair in _walk(name, v, 0))


def _walk(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """Fields are named `s.field`, and the elements of a cell or struct array `c{1}`, as MATLAB counts."""
    if not isinstance(value, np.ndarray) or value.size == 0 or depth > _DEEPEST:
        return
    items = value.ravel(order="F")
    if value.dtype.kind in "fiub":
        yield name, value
    elif value.dtype.kind == "U" or all(isinstance(item, np.ndarray) and item.dtype.kind == "U" for item in items):
        yield name, ["".join(np.ravel(item)).strip() for item in items]
    elif value.dtype.names:
        for k, item in enumerate(items, start=1):
            for field in value.dtype.names:
                yield from _walk(
                    f"{name}{{{k}}}.{field}" if value.size > 1 else f"{name}.{field}", item[field], depth + 1
                )
    elif value.dtype.kind == "O":
        for k, item in enumerate(items, start=1):
            yield from _walk(f"{name}{{{k}}}", item, depth + 1)


def _walk_hdf5(name: str, node: Any, file: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if depth > _DEEPEST or node.attrs.get("MATLAB_empty"):
        return
    if isinstance(node, h5py.Group):
        for key in node:
            if not key.startswith("#") and isinstance(node.get(key, getlink=True), h5py.HardLink):
                yield from _walk_hdf5(f"{name}.{key}".lstrip("."), node[key], file, depth + 1)
    elif node.attrs.get("MATLAB_class") == b"char":
        if node.size <= 64 * MOST_CHANNELS:
            yield name, ["".join(map(chr, row)).strip() for row in np.atleast_2d(node[()].T)]
    elif h5py.check_ref_dtype(node.dtype):
        cells = enumerate(np.ravel(node[()]), start=1)
        inner = [pair for k, ref in cells for pair in _walk_hdf5(f"{name}{{{k}}}", file[ref], file, depth + 1)]
        if inner and all(isinstance(value, list) for _, value in inner):
            inner = [(name, [value[0] for _, value in inner])]
        yield from inner
    elif node.dtype.kind in "fiub" and not (node.external or node.is_virtual):
        yield name, node
