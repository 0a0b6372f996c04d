"""Play a span aloud, through the system's own player."""

import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from app.recordings.recording import Recording
from app.research.stretches import longest_stretch
from dsp_core.cleaning.detrending import remove_trend
from dsp_core.errors import UserError
from dsp_core.streams.resampling import resample

_RATE_HZ = 44_100
_PLAYERS = ("afplay", "pw-play", "paplay", "aplay")
_LONGEST_S = 10.0


def play(recording: Recording, start_s: float, stop_s: float) -> None:
    """The microphone if there is one, else the first axis. Returns when it has played."""
    import soundfile

    signals = longest_stretch(recording, start_s, min(stop_s - start_s, _LONGEST_S), least_s=0.05)[1]
    x = signals[max(signals, key=lambda sensor: sensor.role == "mic")]
    # Movement below hearing would take up all the loudness.
    sound = resample(remove_trend(x, recording.info.rate_hz, 60.0), recording.info.rate_hz, _RATE_HZ)
    with TemporaryDirectory() as folder:
        path = Path(folder, "swallow.wav")
        soundfile.write(path, 0.7 * sound / (np.abs(sound).max() or 1.0), _RATE_HZ, "PCM_16")
        _play_file(path)


def _play_file(path: Path) -> None:
    if sys.platform == "win32":
        import winsound

        winsound.PlaySound(str(path), winsound.SND_FILENAME)
        return
    for player in filter(None, map(shutil.which, _PLAYERS)):
        if subprocess.run([player, str(path)], capture_output=True, check=False).returncode == 0:
            return
    raise UserError(f"No sound could be played. It takes a sound device and one of {', '.join(_PLAYERS)}.")
