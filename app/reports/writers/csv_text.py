"""Write samples as CSV, with a time column. Every number reads back as the same double."""

import csv
from pathlib import Path

import numpy as np
from pydantic_core import to_json

from app.exchange.spreadsheet import as_cell
from app.reports.writers.channel_names import exported_names, exported_units
from app.session.recording import Recording
from hardware.stream import Samples


def write_csv(recording: Recording, path: Path) -> None:
    info = recording.info
    titles = map(_title, exported_names(info), exported_units(info))
    with path.open("w", encoding="utf-8", newline="") as text_file:
        csv.writer(text_file).writerow(["time_s", *map(as_cell, titles)])
    with path.open("ab") as file:
        start = 0
        for values in recording.values():
            times_s = np.arange(start, start + len(values)) / info.rate_hz
            file.write(_as_lines(np.column_stack([times_s, values])))
            start += len(values)


def _title(name: str, unit: str) -> str:
    if unit and not name.endswith(f"({unit})"):
        return f"{name} ({unit})"
    return name


def _as_lines(rows: Samples) -> bytes:
    """Return the rows as CSV lines.

    Pydantic's JSON writer finds the shortest digits that give a double back, many times faster than `repr`.
    """
    cells = bytearray(to_json(rows.ravel().tolist())[1:-1] + b",")  # without the list's brackets
    characters = np.frombuffer(cells, np.uint8)
    commas = np.flatnonzero(characters == ord(","))
    characters[commas.reshape(rows.shape)[:, -1]] = ord("\n")
    lines = bytes(cells).replace(b"\n", b"\r\n")
    if np.isfinite(rows).all():
        return lines
    return lines.replace(b"NaN", b"nan").replace(b"Infinity", b"inf")
