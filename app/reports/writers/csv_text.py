"""Write samples as CSV, with a time column. Every number reads back as the same double."""

import csv
from itertools import chain
from pathlib import Path

import numpy as np
from pydantic_core import to_json

from app.exchange.notes import Note, by_people
from app.exchange.spreadsheet import as_cell
from app.reports.writers.channel_names import exported_names, exported_units
from app.session.recording import Recording
from hardware.stream import Samples


def write_csv(recording: Recording, path: Path, notes: list[Note]) -> None:
    """Write the samples. Only where a person noted a sign or a score that refers is there a last column, `event`."""
    info = recording.info
    events = _events(notes, recording)
    titles = [*map(_title, exported_names(info), exported_units(info)), *["event"] * bool(events)]
    with path.open("w", encoding="utf-8", newline="") as text_file:
        csv.writer(text_file).writerow(["time_s", *map(as_cell, titles)])
    with path.open("ab") as file:
        start = 0
        for values in recording.values():
            times_s = np.arange(start, start + len(values)) / info.rate_hz
            lines = _as_lines(np.column_stack([times_s, values]))
            if events:
                rows = enumerate(lines.splitlines(), start)
                lines = b"".join(b"%s,%s\r\n" % (line, events.get(row, b"")) for row, line in rows)
            file.write(lines)
            start += len(values)


def _events(notes: list[Note], recording: Recording) -> dict[int, bytes]:
    """Return the cells of the column `event`, by row. One whose row is taken goes into the nearest that is free."""
    events: dict[int, bytes] = {}
    for onset_s, length_s, text in by_people(notes):
        at = round(onset_s * recording.info.rate_hz)
        rows = chain(range(at, recording.samples), range(min(at, recording.samples) - 1, -1, -1))
        cell = as_cell(" ".join((f"{text} for {length_s:.6f} s" if length_s else text).split())).replace('"', '""')
        events[next((row for row in rows if row not in events), at)] = f'"{cell}"'.encode()
    return events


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
