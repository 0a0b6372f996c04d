"""Live inputs on a real sound server and a pseudo-terminal: `alarms`, `kills [N]`, or `soak MINUTES`."""

import json
import os
import random
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from app.session.reader import Session
from hardware.stream import Block
from tests.support.board import Board
from tests.support.commands import wait_until
from tests.support.inputs import Input, Plain, Serial, Sound
from tests.support.live import begin, finish
from tests.support.sound_server import SOURCE, SoundServer, hiss, simulated_neck

PERIOD = 5003  # a prime, and below the threshold of a sync mark


@contextmanager
def sound():
    with SoundServer() as server:
        yield Sound(server, 30)


@contextmanager
def serial():
    with Board() as board:
        yield Serial(board)


@contextmanager
def no_sensor():
    yield Plain("none")


@contextmanager
def recording(plug, path, *options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(plug.command("record", path, "--json", *options), text=True, **pipes) as process:
        process.stdout.readline()
        yield process


def alarm_delay_s(plug, cause):
    live = begin(plug.connect(), None)
    time.sleep(2 + random.random())
    wait_until(lambda: not live.alarms)
    began = time.monotonic()
    cause()
    wait_until(lambda: live.alarms)
    delay_s = time.monotonic() - began
    finish(live)
    return delay_s


def alarms(folder):
    microphone = Input()
    microphone.source = SOURCE
    causes = {
        "muted": lambda server: server.control("set-source-mute", "card.monitor", "1"),
        "clipping": lambda server: server.control("set-source-volume", "card.monitor", "700%"),
        "unplugged": SoundServer.unplug,
        "swapped": SoundServer.unplug,
        "stalled": SoundServer.stall,
        "server killed": SoundServer.kill,
    }
    for name, cause in causes.items():
        delays_s = []
        for _ in range(5):
            with SoundServer() as server:
                server.play(hiss(20))
                if name == "swapped":
                    server.add_card("other")
                    server.play(hiss(20, seed=1), "other")
                delays_s.append(alarm_delay_s(microphone, lambda: cause(server)))  # noqa: B023
        print(f"sound, {name}: {max(delays_s):.2f} s at worst", flush=True)
    for name in ("unplug", "stall"):
        delays_s = []
        for _ in range(5):
            with serial() as plug:
                delays_s.append(alarm_delay_s(plug, getattr(plug, name)))
        print(f"serial, {name}: {max(delays_s):.2f} s at worst", flush=True)


def kills(folder, count=10):
    for kind in (sound, serial, no_sensor):
        lost_s = []
        misplaced = 0
        for number in range(int(count)):
            path = folder / f"{kind.__name__}-{number}.swallow"
            with kind() as plug, recording(plug, path) as process:
                time.sleep(random.uniform(0.5, 3))
                process.kill()
                killed_at = datetime.now(UTC)
            with Session(path) as session:
                elapsed_s = (killed_at - datetime.fromisoformat(session.facts["started_at"])).total_seconds()
                lost_s.append(elapsed_s - session.duration_s)
                misplaced += plug.misplaced(session) + len(session.gaps())
        lost = f"median {np.median(lost_s):.2f} s, worst {max(lost_s):.2f} s"
        print(f"{kind.__name__}: {count} kills lost {lost}; {misplaced} gaps or samples out of place", flush=True)


def soak(folder, minutes):
    """A simulated neck on one channel, and a counter on the other."""
    seconds = round(60 * float(minutes))
    neck = np.resize(simulated_neck(60), (seconds + 30) * 48_000)
    plug = Input()
    plug.source, plug.channels = SOURCE, "ap,sync"
    usage = []
    with SoundServer() as server:
        server.play(np.column_stack([neck, np.resize(np.arange(1, PERIOD + 1, dtype=np.int16), len(neck))]))
        with recording(plug, folder / "a.swallow", "--seconds", seconds) as process:
            own = psutil.Process(process.pid)
            family = [own, *own.children()]
            lines = []
            for line in map(json.loads, process.stdout):
                lines.append(line["event"])
                if len(usage) * (seconds - 2) / 10 < line.get("acquired_s", 0) < seconds:
                    cpu_s = sum(sum(member.cpu_times()[:2]) for member in family)
                    usage.append((time.monotonic(), cpu_s, sum(member.memory_info().rss for member in family) / 1e6))
    clock_s, cpu_s, memory_mb = np.transpose(usage)
    print(f"Processor, with the child process: {(cpu_s[-1] - cpu_s[0]) / (clock_s[-1] - clock_s[0]):.1%} of a core")
    print("Memory at each tenth (MB):", *memory_mb.round().astype(int))
    print(f"Swallows: {lines.count('swallow')}. Alarms raised or ended: {lines.count('alarm')}")
    with Session(folder / "a.swallow") as session:
        last = np.empty(0)
        breaks = silent = 0
        for block in (item for item in session.read() if isinstance(item, Block)):
            counts = np.rint(block.samples[:, 1] * 32768)
            silent += np.count_nonzero(counts == 0)
            counts = np.concatenate([last, counts[counts > 0]])
            breaks += np.count_nonzero(np.diff(counts) % PERIOD != 1)
            last = counts[-1:]
        print(f"{session.samples} samples, {len(session.gaps())} gaps, {breaks} breaks in the counter")
        print(f"Samples of silence, where the player fell behind: {silent}")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        os.environ["SWALLOWSCOPE_HOME"] = name
        {"alarms": alarms, "kills": kills, "soak": soak}[sys.argv[1]](Path(name), *sys.argv[2:])
