"""The strip that stays in view: who, how long, how much is saved, sync, and each channel's quality."""

from PySide6.QtWidgets import QLabel, QWidget

from app.gui.widgets import clock, label, paint, row
from app.screening.live.screening import LiveScreening
from hardware.rig import ROLE_NAMES


class StatusStrip(QWidget):
    def __init__(self, screening: LiveScreening, title: str) -> None:
        super().__init__()
        self._screening, self._kinds = screening, dict[QLabel, str | None]()
        self.title, self.elapsed = (
            label(title, bold=True, wrap=False),
            label(pixels=18, bold=True, wrap=False),
        )
        self.saved, self.lost, self.sync, origin = (label(wrap=False) for _ in range(4))
        self.channels = {role: label(wrap=False) for role in screening.info.sensors}
        self.title.setMaximumWidth(260)
        for chip in (self.elapsed, self.lost, self.sync, origin, *self.channels.values()):
            chip.setMargin(4)
        self._set(origin, "SIMULATED", "notice")
        self.setLayout(
            layout := row(
                self.elapsed, self.title, origin, self.saved, self.lost, self.sync, None, *self.channels.values()
            )
        )
        layout.setContentsMargins(0, 0, 0, 0)
        origin.setVisible(screening.info.origin == "simulator")
        self.refresh()

    def refresh(self) -> None:
        live, recorder = self._screening, self._screening.recorder
        # What has arrived or is on disk, never the wall clock: a stalled recording must look stalled.
        sign = "■" if live.has_ended else "●" if recorder else "▶"
        self._set(self.elapsed, f"{sign} {clock(live.acquired / live.info.rate_hz)}", None)
        if recorder is None:
            self.saved.setText("Not saved")
        else:
            left = (
                f"{recorder.time_left_s / 3600:.0f} h"
                if recorder.time_left_s > 7200
                else f"{recorder.time_left_s / 60:.0f} min"
            )
            self.saved.setText(f"{recorder.bytes_written / 1e6:.1f} MB saved, space for {left}")
        if gaps := live.findings.gaps:
            self._set(self.lost, f"{sum(gap.stop - gap.start for gap in gaps) / live.info.rate_hz:.1f} s lost", "alarm")
        self._set(self.sync, self._sync_state(), "notice" if live.awaiting_trigger else None)
        for role, chip in self.channels.items():
            quality = None if "source" in live.alarms else live.quality.get(role)
            if quality is None:
                self._set(chip, f"{ROLE_NAMES[role]}: no signal", "undetermined")
            elif quality.problem:
                self._set(chip, f"! {ROLE_NAMES[role]}: {quality.problem}", "alarm")
            elif quality.is_checking:
                self._set(chip, f"{ROLE_NAMES[role]}: checking", "undetermined")
            else:
                self._set(chip, f"{ROLE_NAMES[role]}: good", "idle")

    def _sync_state(self) -> str:
        live, rig = self._screening, self._screening.info.rig
        if live.awaiting_trigger:
            return "Sync: waiting for the trigger"
        texts = [mark.text for mark in live.findings.marks if mark.kind == "sync"]
        parts = ["pulse sent"] * ("pulse" in texts) + ["triggered"] * ("trigger" in texts)
        parts += [f"{texts.count('TTL')} TTL marks"] * bool(rig and "sync" in rig.roles)
        return f"Sync: {', '.join(parts) or 'none'}"

    def _set(self, chip: QLabel, text: str, kind: str | None) -> None:
        chip.setText(text)
        if self._kinds.get(chip) != kind:
            self._kinds[chip] = kind
            paint(chip, kind)
