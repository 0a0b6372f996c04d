"""The strip that stays in view: whether it records, who, how much is saved, and each channel's quality."""

from PySide6.QtWidgets import QLabel, QSizePolicy, QWidget

from app.gui import keys
from app.gui.live.readout import Figure, Reading
from app.gui.live.vfss_guide import MANUAL_SYNC
from app.gui.theme import HEADING
from app.gui.widgets import clock, label, paint, row
from app.screening.live.screening import LiveScreening
from dsp_core.messages import has_code
from hardware.roles import ROLE_NAMES
from hardware.stream import GapCause

_WIDEST_TITLE = 220


class StatusStrip(QWidget):
    def __init__(self, screening: LiveScreening, title: str) -> None:
        super().__init__()
        self._screening = screening
        self.elapsed = label(pixels=HEADING, bold=True, wrap=False)
        self.title = label(title, pixels=HEADING, bold=True, wrap=False, shrinks=True)
        self.title.setFixedWidth(min(_WIDEST_TITLE, self.title.fontMetrics().horizontalAdvance(title) + 4))
        self.title.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)  # or its neighbour covers it
        self.saved = label(dim=True, wrap=False, shrinks=True)
        self.lost = label(bold=True, wrap=False)
        self.channels = {role: label(bold=True, wrap=False) for role in screening.info.sensors}
        origin = label(bold=True, wrap=False)
        _set_chip(origin, "SIMULATED", "notice")
        for chip in (self.elapsed, self.lost, origin, *self.channels.values()):
            chip.setContentsMargins(8, 4, 8, 4)
        layout = row(self.elapsed, self.title, origin, self.lost, (self.saved, 1), *self.channels.values())
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        origin.setVisible(screening.info.origin == "simulator")
        self.refresh()

    def refresh(self) -> None:
        live = self._screening
        state, tone = _state(live)
        _set_chip(self.elapsed, f"{state} {_time_recorded(live)}", tone)
        self.saved.setText(_saved(live))
        lost_s = (
            sum(gap.stop - gap.start for gap in live.findings.gaps if not has_code(gap.reason, GapCause.PASSED_OVER))
            / live.info.rate_hz
        )
        _set_chip(self.lost, f"{lost_s:.1f} s lost", "alarm")
        self.lost.setVisible(lost_s > 0)
        for role, chip in self.channels.items():
            name = "Mic" if role == "mic" else ROLE_NAMES[role]
            quality = None if "source" in live.alarms else live.quality.get(role)
            chip.setVisible(not live.has_ended)
            if quality is None:
                _set_chip(chip, f"? {name}: no signal", "undetermined")
            elif quality.problem:
                _set_chip(chip, f"! {name}: {quality.problem}", "alarm")
            elif quality.is_checking:
                _set_chip(chip, f"… {name}: checking", "undetermined")
            else:
                _set_chip(chip, f"✓ {name}: good", "good")


def study_reading(live: LiveScreening) -> Reading:
    """Return the readout for an X-ray study.

    Two things matter during one: whether it records, and whether the video can be aligned.
    """
    syncs = [mark for mark in live.findings.marks if mark.kind == "sync"]
    texts = [mark.text for mark in syncs]
    if live.awaiting_trigger:
        remark = "Waiting for the trigger. Nothing is recorded until it comes."
    elif not syncs:
        remark = f"No sync mark yet. Press {keys.SYNC.shown} at a moment that the video shows."
    else:
        names = {"pulse": "pulse sent", "trigger": "trigger", "TTL": "sync line", MANUAL_SYNC: "by key"}
        kinds = ", ".join(names.get(text, text) for text in dict.fromkeys(texts))
        remark = f"Sync: {kinds}. The last at {clock(syncs[-1].at / live.info.rate_hz)}."
    recorded = Figure(_time_recorded(live), _state(live)[0])
    return Reading((recorded, Figure(str(len(syncs)), "sync mark" if len(syncs) == 1 else "sync marks")), remark, True)


def _state(live: LiveScreening) -> tuple[str, str]:
    """Return the state in words and as a colour of the theme. Only samples that reach the disk are called recording."""
    if live.has_ended:
        return "■ Stopped", "idle"
    if live.awaiting_trigger:
        return "… Waiting for the trigger", "notice"
    if "source" in live.alarms:
        return "! No signal", "notice"
    if "disk" in live.alarms:
        return "! Not saving", "notice"
    return ("● Recording", "recording") if live.recorder else ("Elapsed", "idle")


def _time_recorded(live: LiveScreening) -> str:
    """Return the time recorded, by the samples that have arrived.

    The wall clock is never used: a stalled recording must look stalled.
    """
    return clock(live.acquired / live.info.rate_hz)


def _saved(live: LiveScreening) -> str:
    recorder = live.recorder
    if recorder is None:
        return "Not saved"
    if live.info.is_counted_by_person:
        return "No sensor. Each mark is saved at once"
    left_s = recorder.time_left_s
    left = f"{left_s / 3600:.0f} h" if left_s > 7200 else f"{left_s / 60:.0f} min"
    return f"{recorder.bytes_written / 1e6:.1f} MB saved, space for {left}"


def _set_chip(chip: QLabel, text: str, tone: str) -> None:
    chip.setText(text)
    paint(chip, tone)
