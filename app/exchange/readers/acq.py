"""BIOPAC's AcqKnowledge files, through bioread."""

import html
import logging
import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from app.exchange.cautions import Caution
from app.exchange.interpreting.clock import round_rate
from app.exchange.read_options import ReadOptions
from app.exchange.readers.contents import SampleTable, Spool, bundle_tables, check_size
from app.session.recording import RecordingError

logging.getLogger("bioread").setLevel(logging.CRITICAL)  # what it would log becomes a warning or an error below

_APPENDED = "apnd"  # the kind of mark with which each segment begins
_MOST_PACKED = 1100  # zlib packs no tighter than this


def read_table(path: Path, options: ReadOptions, cleanup: ExitStack) -> SampleTable:
    try:
        from bioread.reader import Reader
    except ModuleNotFoundError:
        raise RecordingError("Reading .acq files needs one more package: pip install bioread") from None
    with path.open("rb") as file:
        reader = Reader.read_headers(file)
        if reader.datafile is None:
            raise RecordingError("It is not an AcqKnowledge file, or its header is damaged.")
        channels = reader.datafile.channels
        check_size(max(channel.point_count for channel in channels), len(channels))
        room = (path.stat().st_size - reader.data_start_offset) * (_MOST_PACKED if reader.is_compressed else 1)
        if sum(channel.data_length for channel in channels) > room:
            raise RecordingError("It is cut off: it holds fewer samples than its header claims.")
        spools = [Spool(1, cleanup) for _ in channels]
        if reader.is_compressed:
            for k, spool in enumerate(spools):  # each channel is packed as one piece
                file.seek(0)
                channel = Reader.read(file, [k]).datafile.channels[k]
                _append(spool, channel, channel.raw_data)
        else:
            for buffers in reader.stream():
                for spool, channel, buffer in zip(spools, channels, buffers, strict=True):
                    _append(spool, channel, buffer.buffer)
    table = bundle_tables([_table(k, channel, spools[k]) for k, channel in enumerate(channels) if spools[k].rows])
    if empty := [channel.name for channel, spool in zip(channels, spools, strict=True) if not spool.rows]:
        table.warnings.append(Caution.EMPTY_CHANNELS(names=", ".join(empty)))
    if reader.event_markers is None:
        table.warnings.append(Caution.MARKS_UNREADABLE())
    markers = reader.event_markers or []
    table.notes = [(mark.sample_index / reader.samples_per_second, None, mark.text or mark.type) for mark in markers]
    journal = re.sub(r"(?s)<head.*?</head>|<[^>]*>", "", (reader.journal or "").replace("</p>", "\n"))
    table.comments = [html.unescape(journal)]
    if appended := [marker for marker in markers if marker.type_code == _APPENDED and marker.sample_index > 0]:
        table.warnings.append(Caution.PAUSES_UNKNOWN(count=len(appended) + 1))
    return table


def _append(spool: Spool, channel: Any, raw: Any) -> None:
    for at in range(0, len(raw), 2**18):
        spool.append(raw[at : at + 2**18, None].astype(float) * channel.raw_scale_factor + channel.raw_offset)


def _table(place: int, channel: Any, spool: Spool) -> SampleTable:
    rate_hz = round_rate(channel.samples_per_second, 0)
    return SampleTable([channel.name], spool.rows, spool.read, {0: channel.units}, rate_hz, places=[place])
