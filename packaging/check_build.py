"""Use a frozen build as a lab would: in another folder, with no Python on the path, and with nothing to compile."""

import json
import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from app.files import retry_while_locked
from dsp_core.kernel_cache import shipped_processors

ROOT = Path(__file__).resolve().parent.parent
SCRIPT_RUNNER = "run-script.exe" if sys.platform == "win32" else "run-script"
WINDOW_PROGRAM = "swallowscope-window" if sys.platform == "win32" else "swallowscope"
MOST_LOST_S = 0.2
NOISE_COUNTS = 1000
PARTICIPANTS = 10


class Build:
    """Runs the built programs in a folder of their own."""

    def __init__(self, programs: Path, folder: Path) -> None:
        self.programs = programs
        self.folder = folder
        ours = ("PYTHON", "VIRTUAL_ENV", "NUMBA_")
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
        self.environment |= dict.fromkeys(("PATH", "SWALLOWSCOPE_HOME", "NUMBA_CACHE_DIR"), str(folder))

    def start(self, arguments: str, program: str = "swallowscope", **variables: str) -> subprocess.Popen[str]:
        return subprocess.Popen(
            [self.programs / program, *shlex.split(arguments)],
            cwd=self.folder,
            env=self.environment | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
        )

    def expect(self, arguments: str, expected: str = "", program: str = "swallowscope", **variables: str) -> str:
        """Gives the standard output, which must hold what is `expected`."""
        with self.start(arguments, program, **variables) as process:
            try:
                output, errors = process.communicate(timeout=600)
            finally:
                process.kill()
        if process.returncode or expected not in output or "Traceback" in errors:
            sys.exit(f"The built program failed at `{arguments}`:\n{output}{errors}")
        print(f"Passed: {program} {arguments}", errors.partition("\n")[0], sep="  ", flush=True)
        return output


def check(out: Path) -> None:
    with moved(out) as programs, TemporaryDirectory() as name:
        build = Build(programs, Path(name))
        shipped = compiled_kernels(build)
        check_recording(build)
        check_sound_input(programs, build.folder)
        check_files(build)
        check_research(build)
        script = ROOT / "packaging" / "check_inside.py"
        build.expect(shlex.quote(str(script)), "All is there", SCRIPT_RUNNER)
        if not shipped or compiled_kernels(build) != shipped:
            sys.exit("The built program compiled a kernel. Have warm_up.compile_all use it in the same way.")


@contextmanager
def moved(out: Path) -> Iterator[Path]:
    elsewhere = out.with_name(f"moved ü {os.getpid()}")
    retry_while_locked(lambda: out.rename(elsewhere))
    try:
        yield elsewhere
    finally:
        retry_while_locked(lambda: elsewhere.rename(out))


def compiled_kernels(build: Build) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for top in (build.programs, build.folder) for path in top.rglob("*.nb[ic]")}


def check_recording(build: Build) -> None:
    """Run the demo on each class of processor, record with no sensor, and recover a recording that was killed."""
    oldest = list(shipped_processors())[-1]
    build.expect("demo --headless --seconds 6", "in 6.0 s", NUMBA_CPU_NAME=oldest)
    build.expect("demo --seconds 2", program=WINDOW_PROGRAM)
    build.expect("devices", "sim")
    build.expect("record by-hand.swallow --source none --seconds 2 --json", "acquired_s")
    acquired_s = record_and_kill(build, "killed.swallow")
    recovered = json.loads(build.expect("info killed.swallow --json", "interrupted"))
    if recovered["gaps"] or recovered["samples"] / recovered["rate_hz"] < acquired_s - MOST_LOST_S:
        sys.exit(f"A recording that was killed after {acquired_s} s holds only: {recovered}")
    build.expect("report killed.swallow killed.pdf")
    build.expect("calibrate --source sim --seconds 2 --out rig.json --plot rig.png", "Ljung-Box")


def record_and_kill(build: Build, session: str) -> float:
    """Record until 8 s are acquired, kill the program, and return the seconds that it last reported."""
    with build.start(f"record {session} --source sim --seconds 60 --json") as process:
        for line in process.stdout or ():
            if (acquired_s := json.loads(line).get("acquired_s", 0)) >= 8:
                process.kill()
                return float(acquired_s)
        sys.exit(f"The built program ended before it had recorded 8 s:\n{process.communicate()[1]}")


def check_sound_input(programs: Path, folder: Path) -> None:
    """List the input of the tests' private sound server, and record the noise that is played into it."""
    sys.path.append(str(ROOT))
    sound = import_module("tests.support.sound_server")
    if not sound.IS_AVAILABLE:
        print("Not checked: recording a sound input, which needs PulseAudio and PortAudio.", flush=True)
        return
    with sound.SoundServer() as server:
        build = Build(programs, folder)  # with the variables that name the server
        build.expect("devices --json", sound.SOURCE)
        server.play(sound.hiss(120, size=NOISE_COUNTS))
        build.expect(f"record sound.swallow --source {sound.SOURCE} --seconds 4")
    build.expect("export sound.swallow sound.npy")
    counts = np.load(folder / "sound.npy")[-server.rate_hz :].std() * 2**15
    if not np.isclose(counts, NOISE_COUNTS, rtol=0.2):
        sys.exit(f"Noise of {NOISE_COUNTS} counts was recorded from a sound input as {counts:.0f}.")


def check_files(build: Build) -> None:
    """Each format that it writes must give the same number of swallows back."""
    build.expect("simulate a.swallow --seconds 12", "simulated swallows")
    for suffix in ("csv", "edf", "mat", "npy", "tdms", "wav"):
        build.expect(f"export a.swallow a.{suffix}")
    lines = build.expect("analyze a.* --rate 10000 --json").splitlines()
    counts = [len(json.loads(line)["swallows"]) for line in lines]
    if len(counts) != 7 or len(set(counts)) != 1 or not counts[0]:
        sys.exit(f"The exports of one session hold these numbers of swallows: {counts}")


def check_research(build: Build) -> None:
    (build.folder / "cohort").mkdir()
    sessions = [f"cohort/{number}.swallow" for number in range(PARTICIPANTS)]
    for seed, session in enumerate(sessions, start=100):
        build.expect(f"simulate {session} --seed {seed} --seconds 45")
    build.expect("features cohort --out features.csv")
    build.expect("train features.csv --out model.json --plot model.svg --json", "sensitivity")
    build.expect("evaluate features.csv --calibration calibration.png --json", "sensitivity")
    build.expect("compare features.csv --features centroid --plot compare.pdf --json", "estimates")
    build.expect("baseline a.swallow --json", "ap")
    few = " ".join(sessions[:3])
    build.expect(f"head-motion {few} --json", "after")
    build.expect(f"train-detector {few} --out detector.json")
    build.expect("analyze a.swallow --model model.json --detector detector.json --json", "trained")
