"""A private PulseAudio server whose null sink stands in for a sound card: what is played into it can be recorded."""

import os
import shutil
import signal
import subprocess
import tempfile
from ctypes.util import find_library
from pathlib import Path

import numpy as np

from app.screening.simulation import SimulatedRecording
from dsp_core.streams.resampling import resample
from hardware.rig import Rig
from hardware.sources.simulator.scene import PEOPLE
from tests.support.commands import wait_until

SOURCE = "sound:neck"
IS_AVAILABLE = all(map(shutil.which, ("pulseaudio", "pactl", "pacat", "setpriv"))) and bool(find_library("portaudio"))


class SoundServer:
    """While it is entered, this process's children find it, and no other sound system."""

    def __init__(self, rate_hz=48_000, channels=2, sample_format="s16le"):
        self.rate_hz = rate_hz
        self.channels = channels
        self._format = sample_format
        self._players = []

    def __enter__(self):
        self._folder = folder = Path(tempfile.mkdtemp(prefix="sound"))  # a socket's path must be short
        address = f"unix:{folder / 'socket'}"
        devices = {"neck": "card.monitor", "default": "card"}
        lines = [f'pcm.{name} {{ type pulse; server "{address}"; device "{at}" }}' for name, at in devices.items()]
        lines.append("pcm.absent { type hw }")  # PortAudio 19.6 aborts if every device opens
        (folder / "alsa.conf").write_text("\n".join(lines))
        (folder / "client.conf").write_text("autospawn = no")
        self._environment = dict(os.environ)
        os.environ |= {
            "ALSA_CONFIG_PATH": str(folder / "alsa.conf"),
            "PULSE_CLIENTCONFIG": str(folder / "client.conf"),
            "PULSE_COOKIE": str(folder / "cookie"),
            "PULSE_SERVER": address,
        }
        self._start()
        return self

    def __exit__(self, *error):
        self.kill()
        for name in ("ALSA_CONFIG_PATH", "PULSE_CLIENTCONFIG", "PULSE_COOKIE", "PULSE_SERVER"):
            del os.environ[name]
            os.environ |= {name: self._environment[name]} if name in self._environment else {}
        shutil.rmtree(self._folder, ignore_errors=True)

    def control(self, *arguments):
        return subprocess.run(["pactl", *arguments], capture_output=True, text=True).stdout.strip()

    def add_card(self, name="card"):
        """Without `norewinds`, a null sink works up to 2 s ahead of the clock."""
        settings = f"rate={self.rate_hz} channels={self.channels} format={self._format} norewinds=1"
        return self.control("load-module", "module-null-sink", f"sink_name={name}", *settings.split())

    def play(self, samples, card="card"):
        """Samples x channels, or one channel for all, in the card's own type. Returns the player at once."""
        samples = np.asarray(samples)
        path = self._folder / f"{len(self._players)}.raw"
        (np.repeat(samples, self.channels) if samples.ndim == 1 else samples).tofile(path)
        settings = f"--rate={self.rate_hz} --channels={self.channels} --format={self._format} --device={card}"
        self._players.append(subprocess.Popen(["pacat", *settings.split(), path], stderr=subprocess.DEVNULL))
        return self._players[-1]

    def stall(self):
        self._server.send_signal(signal.SIGSTOP)

    def resume(self):
        self._server.send_signal(signal.SIGCONT)

    def unplug(self):
        self._stop_players()
        self.control("unload-module", self._card)

    def replug(self):
        self._card = self.add_card()

    def kill(self):
        self._stop_players()
        self._server.kill()
        self._server.wait()

    def _stop_players(self):
        for player in self._players:
            player.kill()
            player.wait()

    def _start(self):
        own = ("HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "PULSE_RUNTIME_PATH", "PULSE_STATE_PATH")
        options = "-n --daemonize=no --exit-idle-time=-1 --use-pid-file=no --disable-shm=yes --realtime=no"
        listening = f"module-native-protocol-unix socket={self._folder / 'socket'} auth-anonymous=1"
        self._server = subprocess.Popen(
            ["setpriv", "--pdeathsig", "KILL", "pulseaudio", *options.split(), "-L", listening],
            env=os.environ | dict.fromkeys(own, str(self._folder)),
            stderr=subprocess.DEVNULL,
        )
        wait_until(lambda: self.control("info"))
        self.replug()


def hiss(seconds, rate_hz=48_000, seed=0, size=100):
    """A working sensor's noise, as 16-bit samples."""
    return np.random.default_rng(seed).normal(0, size, round(seconds * rate_hz)).round().astype(np.int16)


def numbered(count, first=0):
    """Two channels of 16-bit samples that spell each one's index, from 1."""
    index = np.arange(first + 1, first + count + 1)
    return np.column_stack([index % 30_011, index // 30_011]).astype(np.int16)


def numbers_in(samples):
    """The indices that recorded samples of `numbered` spell. Silence gives 0."""
    return np.rint(samples * 32768).astype(np.int64) @ [1, 30_011]


def simulated_neck(seconds, rate_hz=48_000):
    """A healthy simulated person's A-P axis, as 16-bit samples."""
    rig = Rig().changed(rate_hz=rate_hz, inputs=[{"role": "ap", "number": 0}])
    return np.rint(
        SimulatedRecording(rig, seed=1, seconds=seconds, scene=PEOPLE["healthy"]).array()[:, 0] * 32768
    ).astype(np.int16)


def real_neck(shared, names, rate_hz=48_000):
    """The piezo sensor's recordings, end to end, as 16-bit samples. Each holds two swallows."""
    volts = [
        np.loadtxt(shared / f"recordings/neck-piezo/{name}.csv", delimiter=",", skiprows=1, usecols=1) for name in names
    ]
    return np.rint(resample(np.concatenate([x - x.mean() for x in volts]), 1925, rate_hz) * 6000).astype(np.int16)
