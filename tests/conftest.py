import ctypes
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# On Windows the tests use real windows: the offscreen platform has no fonts there, and hangs under Wine.
os.environ["QT_QPA_PLATFORM"] = "windows" if os.name == "nt" else "offscreen"
os.environ.pop("DBUS_SESSION_BUS_ADDRESS", None)  # or each recording would ask the real desktop to stay awake
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("LOKY_MAX_CPU_COUNT", "1")  # the tests fill the cores already: workers only where one asks

settings.register_profile(
    "quick", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


def pytest_configure(config):
    """Pass over deprecations inside nidaqmx and bioread, with Python 3.14 and NumPy 2.5."""
    config.addinivalue_line("filterwarnings", "ignore:Due to '_pack_':DeprecationWarning")
    config.addinivalue_line("filterwarnings", "ignore:Setting the dtype:DeprecationWarning:bioread.*")


def pytest_sessionstart(session):
    """Compile once, before the workers start. Otherwise each of them does, and every program that they run."""
    if not hasattr(session.config, "workerinput"):
        from app.screening.pipeline.warm_up import warm_up

        warm_up()


def pytest_runtest_setup(item):
    is_wine = os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version")
    if is_wine and "dask" in item.name:
        pytest.skip("Dask waits for Windows' clock to stand still between ticks, and Wine's never does")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """No test sees or touches the user's own files."""
    monkeypatch.setenv("SWALLOWSCOPE_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


@pytest.fixture
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip("the public recordings are not in ../shared")
    return folder


@pytest.fixture
def driver(monkeypatch):
    """The real nidaqmx package, on a scripted driver."""
    from tests.support.scripted_driver import ScriptedDriver

    scripted = ScriptedDriver()
    monkeypatch.setattr("nidaqmx.utils._select_interpreter", lambda *_, **__: scripted)
    return scripted


@pytest.fixture
def sound_server():
    """A real sound server of the test's own."""
    from tests.support.sound_server import IS_AVAILABLE, SoundServer

    if not IS_AVAILABLE:
        pytest.skip(
            "it needs PulseAudio: sudo apt install pulseaudio pulseaudio-utils libasound2-plugins libportaudio2"
        )
    with SoundServer() as server:
        yield server


@pytest.fixture(scope="session")
def simulated_file(tmp_path_factory):
    """A 30 s session that must not be changed."""
    from tests.support.recordings import simulate

    return simulate(tmp_path_factory.mktemp("simulated") / "simulated.swallow", seed=3, seconds=30)


@pytest.fixture
def session_file(simulated_file, tmp_path):
    (tmp_path / "session.swallow").write_bytes(simulated_file.read_bytes())
    return tmp_path / "session.swallow"


@pytest.fixture(scope="session")
def cohort_folder(tmp_path_factory):
    from tests.support.recordings import simulate

    folder = tmp_path_factory.mktemp("cohort")
    for seed in range(10):
        simulate(folder / f"p{seed}.swallow", seed=100 + seed, seconds=45)
    return folder


@pytest.fixture
def run(capsys):
    """The command line, in this process."""
    from tests.support.commands import Result

    def run(*arguments):
        from app.cli import main

        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        return Result(ended.value.code, *capsys.readouterr())

    return run
