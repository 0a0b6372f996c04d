"""An option is used or refused, never ignored."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

import swallowscope as ss
from app.cli import cli
from tests.support.recordings import simulate

READ = "--rate=2000 --channels=ap --units=g --variable=x --rig=two-axis --mapping=m.json"
LABEL = "--label-unit=frames --fps=30 --label-columns=onset=a --label-sheet=a --label-rows=a=1"
SOURCE = "--rate=2000 --channels=ap --sensor=piezo --units=g --counts-per-g=2 --baud=9600 --rig=two-axis"
TRAINING = "--pas-cut=3 --channels=ap --recipe=hrca --features=best --sensitivity=0.9 --seed=0"

# Command lines, each with the options that would have no effect on it.
IDLE = {
    "open": READ,
    "devices": f"{SOURCE} --seconds=1 --out=r.txt --force",
    "devices --check --source=sim": "--json --force",
    "record r.swallow --source=none": f"{SOURCE} --seed=1 --person=slow --model=x.json --detector=stream",
    "record r.swallow --source=sim": "--then=sip-screen --override=why",
    "calibrate s.swallow --out=r.json": f"{READ.replace(' --rig=two-axis', '')} --seconds=1 --baud=9600",
    "calibrate --source=sim --out=r.json": "--channels=ap --units=g --variable=x --mapping=m.json --baud=9600",
    "calibrate --source=sim --tilt --out=r.json": "--plot=p.png --units=g --variable=x --mapping=m.json",
    "analyze s.swallow": f"{READ} --starts=1 --listened --left-ml=0",
    "analyze s.swallow --json": "--details",
    "analyze no-sensor.swallow": "--model=model.json --detector=stream --block=10",
    "info s.swallow": f"{READ} {LABEL} --participant=P1 --force",
    "info a.csv": "--variable=x",
    "info a.csv --labels=spans.txt": "--fps=30",
    "import s.swallow o.swallow": f"{READ} {LABEL}",
    "import khalifa o": f"{READ} {LABEL} --labels=spans.txt --participant=P1 --fields=f.json",
    "export s.swallow o.csv --swallows": f"{READ} --participant=ANON1 --key=k.json --with-voice --deidentify",
    "report s.swallow o.pdf": READ,
    "report no-sensor.swallow o.pdf": "--model=model.json",
    "benchmark": f"{READ} {LABEL} --labels=spans.txt --participant=P1",
    "benchmark s.swallow": f"{READ} {LABEL} --participant=P1 --participants=10 --seconds=60 --seed=0",
    "benchmark khalifa": f"{READ} {LABEL} --labels=spans.txt --participant=P1",
    "baseline s.swallow": f"{READ} --jobs=1 --force",
    "head-motion s.swallow": f"{READ} {LABEL} --force",
    "features s.swallow --out=o.csv": READ,
    "features s.swallow --out=o.csv --label-edges": "--detector-edges",
    "compare t.csv": "--force",
    "train-detector s.swallow --out=o.json": f"{READ} {LABEL}",
    "train t.csv --out=o.json": "--detector=detector.json",
    "evaluate t.csv": "--force --detector=detector.json",
    "evaluate t.csv --pooled": "--protocol=sip-screen",
    "evaluate t.csv --model=model.json": f"{TRAINING} --pooled --learning-curve=c.png",
    "update model.json t.csv --out=o.json": "--detector=detector.json",
}
# Those that have their effect whatever else is given, or are checked as they are used.
ALWAYS_USED = {
    "demo": "headless seconds seed protocol person",
    "devices": "check source",
    "record": "source protocol participant seconds json force",
    "simulate": "seed seconds participant rate rig scene force",
    "calibrate": "out source rig force tilt",
    "analyze": "save json protocol answer",
    "info": "labels save-mapping json",
    "import": "force",
    "export": "swallows force",
    "report": "force",
    "deidentify": "out key with-voice with-video force",
    "benchmark": "match json detector",
    "baseline": "start seconds facts out json",
    "head-motion": "labels out jobs json",
    "agreement": "json",
    "features": "out recipe label-edges facts jobs dask force detector",
    "compare": "features by joint interactions differences strata correction out plot json",
    "train": "out name pas-cut channels recipe features sensitivity prevalence protocol seed plot json force",
    "train-detector": "out name labels seed json force",
    "evaluate": "model prevalence plot calibration json",
    "update": "out force",
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    frozen = Path(__file__).parents[2] / "frozen"
    simulate(folder / "s.swallow", seed=3, seconds=2)
    for source, name in (
        ("session-4-no-sensor.swallow", "no-sensor.swallow"),
        ("model-3.json", "model.json"),
        ("detector-1.json", "detector.json"),
        ("mapping-1.json", "m.json"),
    ):
        shutil.copy(frozen / source, folder / name)
    (folder / "a.csv").write_text("time_s,ap (g)\n" + "".join(f"{k / 100},{k % 7}.5\n" for k in range(300)))
    (folder / "spans.txt").write_text("onset_s,offset_s\n0.5,1.5\n")
    rows = (f"P{k // 2},{1 + k % 2},{k * k % 7},{'fm'[k // 2 % 2]}\n" for k in range(16))
    (folder / "t.csv").write_text("participant,pas,ap_std,sex\n" + "".join(rows))
    for part in ("signals", "labels"):
        (folder / "khalifa" / part).mkdir(parents=True)
    np.save(folder / "khalifa" / "signals" / "a_1.npy", np.zeros((9, 4)))
    return folder


@pytest.fixture(autouse=True)
def _among_files(files, monkeypatch):
    monkeypatch.chdir(files)
    before = set(files.rglob("*"))
    yield
    assert set(files.rglob("*")) == before


def test_every_option_of_every_command_is_accounted_for():
    """If this fails, ask when the new option would have no effect, refuse it there, and list it above."""
    for name, command in typer.main.get_command(cli).commands.items():
        flags = {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
        idle = {word.partition("=")[0] for line in IDLE if line.split()[0] == name for word in IDLE[line].split()}
        assert flags == idle | {f"--{flag}" for flag in ALWAYS_USED.get(name, "").split()}, name


@pytest.mark.slow
@pytest.mark.parametrize("line", IDLE)
def test_an_option_that_would_have_no_effect_is_refused(run, line, monkeypatch):
    command = typer.main.get_command(cli)
    monkeypatch.setattr("typer.main.get_command", lambda _: command)  # building it takes most of a run's time
    for option in IDLE[line].split():
        said = run(*line.split(), option)
        assert said.status in (1, 2), (option, said)
        assert any(why in said.err for why in ("no effect", "no meaning", "as it is", "not used", "one of", "Name one"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("features s.swallow --out f.xlsx", "CSV is written"),
        ("baseline s.swallow --out f.json", "CSV is written"),
        ("head-motion s.swallow --out f.xlsx", "CSV is written"),
        ("compare t.csv --out f.tsv", "CSV is written"),
        ("train t.csv --out m.pkl", "JSON is written"),
        ("update model.json t.csv --out m.mat", "JSON is written"),
        ("train-detector s.swallow --out d.onnx", "JSON is written"),
        ("calibrate s.swallow --out r.yaml", "JSON is written"),
        ("info a.csv --save-mapping m.csv", "JSON is written"),
        ("devices --check --source sim --out r.pdf", "TXT is written"),
        ("export s.swallow d.csv --deidentify", "must end in .swallow"),
        ("info a.csv --labels spans.txt --labels=t.csv", "more than once"),
        ("analyze s.swallow --answer count=1 --answer count=2", "twice"),
        ("compare t.csv --joint", "two facts or more"),
        ("compare t.csv --interactions --by sex", "two facts or more"),
        ("compare t.csv --differences", "two channels"),
    ],
)
def test_a_name_of_another_format_and_a_choice_that_cannot_apply_are_refused(run, line, cause):
    assert run(*line.split()).refuses(cause)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ss.read("s.swallow", rate=2000),
        lambda: ss.read("s.swallow", fps=30),
        lambda: ss.read("a.csv", variable="x"),
        lambda: ss.analyze("s.swallow", mapping="m.json"),
        lambda: ss.analyze("s.swallow", listened=True),
        lambda: ss.analyze("no-sensor.swallow", model="model.json"),
        lambda: ss.analyze("s.swallow").plot(overwrite=True),
        lambda: ss.features("s.swallow", mapping="m.json"),
        lambda: ss.simulate(overwrite=True),
        lambda: ss.evaluate("t.csv", model="model.json", pas_cut=3),
        lambda: ss.evaluate("t.csv", model="model.json", seed=1),
        lambda: ss.evaluate("t.csv", pooled=True, protocol="timed-water"),
        lambda: ss.load_model().save("m.pkl"),
    ],
)
def test_a_keyword_follows_the_same_rule(call):
    with pytest.raises(ss.Error, match=r"no effect|as it is|JSON is written"):
        call()
