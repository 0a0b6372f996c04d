"""NI TDMS, scaled by npTDMS."""

import logging
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from app.recordings import columns
from app.recordings.clock import round_rate
from app.recordings.recording import ReadOptions, RecordingError
from app.recordings.table import Table
from hardware.stream import Samples

log_manager.set_level(logging.ERROR)  # what it would log about a cut-off file becomes a warning below


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> Table:
    # Given an open file rather than a path, npTDMS ignores the .tdms_index, which may be stale.
    file = cleanup.enter_context(TdmsFile.open(cleanup.enter_context(path.open("rb"))))
    channels = _signals(_choose_group(file, options.variable))
    warnings = []
    if file.file_status.incomplete_final_segment:
        warnings.append("The file's last segment is cut off. Its whole samples are read.")
    leader = next((channel for channel in channels if columns.role_in(channel.name)), channels[0])
    step_s = leader.properties.get("wf_increment")
    if others := [c.name for c in channels if c.properties.get("wf_increment") != step_s]:
        warnings.append(f"Channels at another rate than {leader.name!r} are left out: {', '.join(others)}.")
        channels = [channel for channel in channels if channel.name not in others]
    rows = max(map(len, channels))
    if rows > 8 * path.stat().st_size:
        raise RecordingError(f"Its header claims {rows} samples, more than the file can hold.")

    def read(start: int, stop: int) -> Samples:
        out = np.full((stop - start, len(channels)), np.nan)
        for column, channel in zip(out.T, channels, strict=True):
            if start < len(channel):
                values = channel.read_data(start, min(stop, len(channel)) - start)
                column[: len(values)] = values
        return out

    return Table(
        names=[channel.name for channel in channels],
        rows=rows,
        read=read,
        units={k: str(channel.properties.get("unit_string", "")) for k, channel in enumerate(channels)},
        rate_hz=round_rate(1 / float(step_s), 0) if step_s else None,
        simulated=bool(file.properties.get("simulated")),
        warnings=warnings,
    )


def _signals(group: Any) -> list[Any]:
    return [channel for channel in group.channels() if len(channel) and channel.dtype.kind in "fiub"]


def _choose_group(file: Any, wanted: str | None) -> Any:
    """SignalExpress repeats each channel, thinned out, in groups beside its "All Data"."""
    groups = [group for group in file.groups() if _signals(group)]
    if not groups:
        raise RecordingError("It holds no samples: its channels are empty, or hold text.")
    if wanted is None:
        chosen = [group for group in groups if group.name.endswith("All Data")] or groups
    else:
        chosen = [group for group in groups if group.name == wanted]
    if len(chosen) != 1:
        names = ", ".join(repr(group.name) for group in chosen or groups)
        raise RecordingError(f"Choose one of its groups with --variable: {names}.")
    return chosen[0]
