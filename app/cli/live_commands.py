"""Commands that run a source: the window, demo, devices, record and simulate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, BadParameter, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import ReadingFlags
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.screening.live.screening import LiveScreening
    from hardware.source import Setup, Source

SessionOut = Annotated[Path, Argument(metavar="OUT.swallow")]
Columns = Annotated[
    str | None,
    Option(
        metavar="ROLES",
        help="What each channel of a sound input carries (else by --sensor), or each column of a board: time_us,ap,si.",
    ),
]
SensorKind = Annotated[
    str | None, Option(metavar="KIND", help="On a sound input: throat-microphone, piezo, stethoscope or accelerometer.")
]
BoardUnits = Annotated[str | None, Option(metavar="UNIT", help="Of a board's numbers: g, mg, m/s2 or counts.")]
CountsPerG = Annotated[float | None, Option(metavar="N", callback=o.positive, help="Turns a board's counts into g.")]
Baud = Annotated[int | None, Option(metavar="N", min=300, max=12_000_000, help="A board's baud rate; else 115200.")]
Person = Annotated[
    str | None, Option(metavar="WHO", help="The simulated person: healthy, coughing, slow or loose-sensor.")
]

_SOURCES = "sound:NAME, serial:PORT, an NI device such as Dev1, none (you count) or sim."
_DEMO_REST_S = 1.0  # so that a short demo shows a swallow


def open_window(
    file: Annotated[Path | None, Argument()] = None,
    *,
    reading: ReadingFlags,
) -> None:
    """Open the window; with a file, in review. The word `open` may be left out."""
    from app.gui.display import why_no_window

    if file:
        from app.exchange.opening import check_readable

        check_readable(file)
    else:
        o.refuse("without a file", *reading.FLAGS)
    options = reading.options([file]) if file else None
    if reason := why_no_window():
        raise UserError(f"{reason} The other commands work without a window: see swallowscope --help.")
    from app.gui.launch import run_window

    raise Exit(run_window(file, options))


def demo(
    headless: Annotated[bool, Option("--headless", help="Run in the terminal.")] = False,
    seconds: o.Seconds = None,
    seed: o.Seed = 1,
    protocol: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Rehearse this protocol, in the terminal. By default sip-screen.")
    ] = None,
    person: Person = None,
) -> None:
    """A live simulated screening. Nothing is saved."""
    from app.cli.live_view import follow
    from app.exam.protocol import DEFAULT_PROTOCOL, load_protocol
    from app.exam.rehearsed_screening import RehearsedScreening
    from app.gui.display import why_no_window
    from hardware.source import Setup
    from hardware.sources import simulator

    source = simulator.connect("", Setup(seed=seed, person=person))
    if not headless and protocol is None:
        reason = why_no_window()
        if not reason:
            from app.gui.launch import run_window

            raise Exit(run_window(demo=source, demo_seconds=seconds))
        terminal.tell(f"{reason} Running the demo in the terminal.")
    rehearsed = load_protocol(protocol or DEFAULT_PROTOCOL)
    if not seconds and not rehearsed.steps:  # nothing else would end it
        seconds = 30
    live = _start(source, seconds=seconds)
    rehearsal = RehearsedScreening(live, rehearsed, source, rest_s=_DEMO_REST_S) if rehearsed.steps else None
    follow(live, as_json=False, rehearsal=rehearsal, ends_with_protocol=seconds is None)


def devices(
    check: Annotated[bool, Option("--check", help="Run a short self-test, and save a report to send on.")] = False,
    source: Annotated[
        str | None, Option(metavar="NAME", help="What to check (else the rig's NI device), or the one kind to list.")
    ] = None,
    rig: o.RigName = None,
    rate: o.Rate = None,
    channels: Columns = None,
    sensor: SensorKind = None,
    units: BoardUnits = None,
    counts_per_g: CountsPerG = None,
    baud: Baud = None,
    seconds: o.Seconds = None,
    out: Annotated[Path | None, Option(metavar="REPORT", help="For the report; else the app's own folder.")] = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """List the sources of every kind, or check one."""
    setup = _setup(rig, rate, channels=channels, sensor=sensor, units=units, counts_per_g=counts_per_g, baud=baud)
    if not check:
        o.refuse("without --check", *setup.given().values(), "--seconds", "--out", "--force")
        _list_inputs(source, as_json)
        return
    from app.screening.devices.self_test import SECONDS, report_text, save_report, self_test

    o.refuse("with --check, whose report is text", "--json")
    o.check_outputs(force, out, suffix=".txt")
    lines = []
    for line in self_test(source or "ni", setup, seconds or SECONDS):
        print(report_text([line]), end="", flush=True)
        lines.append(line)
    terminal.tell(f"Please send us this report. It is saved as {save_report(lines, out, overwrite=force)}")
    raise Exit(int(any(passed is False for passed, _ in lines)))


def record(
    out: SessionOut,
    source: Annotated[str, Option(metavar="NAME", help=_SOURCES)],
    protocol: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Lead through this bedside test by keys, and give its result.")
    ] = None,
    then: Annotated[
        list[str] | None, Option(metavar="NAME|FILE", help="A further test of the visit. Repeat this for more.")
    ] = None,
    override: Annotated[
        str, Option(metavar="REASON", help="Why the first test is given, though an earlier referral holds it back.")
    ] = "",
    participant: o.Participant = "",
    seconds: o.Seconds = None,
    sensor: SensorKind = None,
    channels: Columns = None,
    rate: Annotated[float | None, Option(metavar="HZ", callback=o.positive, help="Samples a second.")] = None,
    units: BoardUnits = None,
    counts_per_g: CountsPerG = None,
    baud: Baud = None,
    rig: o.RigName = None,
    model: o.ModelFile = None,
    detector: o.DetectorFile = "stream",
    seed: Annotated[int | None, Option(metavar="N", min=0, max=2**32 - 1, help="Of the simulator.")] = None,
    person: Person = None,
    as_json: o.Json = False,
    force: o.Force = False,
) -> None:
    """Record and screen in real time, until the test ends, or Ctrl-C. Keys mark swallows and signs."""
    from app.cli.examiner import Examiner
    from app.cli.live_view import follow, give_result
    from app.exam.protocol import load_protocol
    from app.exam.stop_rules import why_not_to_give
    from app.model_files import load_model
    from app.reports.earlier import earlier_visits
    from app.session import interrupted
    from app.session.writer import check_session_target
    from hardware.sources import NO_SENSOR, SIMULATOR, connect, kind_of

    if kind_of(source) == NO_SENSOR:
        o.refuse("with no sensor", "--model", "--detector")
    chosen = None if protocol is None else load_protocol(protocol)
    further = [load_protocol(name) for name in then or ()]
    if not all(each and each.rule for each in (chosen, *further)):
        o.refuse("unless it and --protocol name tests with a rule", "--then")
    settings = {"units": units, "counts_per_g": counts_per_g, "baud": baud, "seed": seed, "person": person}
    samples = connect(source, _setup(rig, rate, channels=channels, sensor=sensor, **settings))
    if (local := _local_instead_of(out)) is not None:
        out = local
    check_session_target(out, force)
    for session in interrupted.interrupted_sessions():
        terminal.warn([f"The recording of {session} was interrupted. What it holds can be opened as it is."])
        interrupted.forget(session)
    visits = earlier_visits(out.parent, participant, load_model(), is_simulated=kind_of(source) == SIMULATOR)
    earlier = list(visits) if any(each and each.is_held_by_referral for each in (chosen, *further)) else []
    if not (hold := chosen and why_not_to_give(chosen, earlier)):
        o.refuse("unless an earlier result holds the test back", "--override")
    elif not override.strip():
        raise BadParameter(f"{hold} To give it all the same, say why with --override")
    facts = {"participant": participant, "protocol": chosen and chosen.model_dump()}
    live = _start(samples, model, detector, path=out, facts=facts, seconds=seconds, overwrite=force)
    examiner = Examiner(live, samples, chosen, further, earlier)
    if examiner.bedside and hold:
        examiner.bedside.override(override.strip())
    follow(live, as_json=as_json, examiner=examiner)
    if chosen and chosen.rule:
        give_result(live, as_json=as_json)


def simulate(
    out: SessionOut,
    seed: o.Seed = 0,
    seconds: o.Seconds = 60.0,
    participant: o.Participant = "",
    rate: o.Rate = None,
    rig: o.RigName = None,
    scene: Annotated[
        str,
        Option(
            metavar="NAME",
            help="screening, healthy, patient, drinking, meal, bedside-mix, no-swallows, rest or sensor-alone.",
        ),
    ] = "screening",
    force: o.Force = False,
) -> None:
    """Write a simulated session at once, with its truth as labels."""
    from app.exchange.converting import import_recording
    from app.screening.live.recorder import check_space
    from app.screening.simulation import SimulatedRecording
    from hardware.sources.simulator.scene import SCENES

    if scene not in SCENES:
        raise BadParameter(f"--scene must be one of {', '.join(SCENES)}, not {scene!r}")
    o.check_outputs(force, out)
    wired = _setup(rig, rate).wired_rig()
    recording = SimulatedRecording(wired, seed=seed, seconds=seconds or 60.0, scene=SCENES[scene])
    check_space(out, recording.info, seconds)
    import_recording(recording, out, participant=participant, overwrite=force)
    print(f"{out}: {recording.duration_s:g} s with {len(recording.labels)} simulated swallows.")


def _list_inputs(source: str | None, as_json: bool) -> None:
    from hardware.sources import KINDS, find_all_inputs, find_inputs, kind_of

    kinds = list(KINDS) if source is None else [kind_of(source)]
    inputs, problems = find_all_inputs() if source is None else (find_inputs(kinds[0]), [])
    terminal.warn(problems)
    if as_json:
        terminal.print_json([found._asdict() for found in inputs])
        return
    rows = [["Source", "Kind", "Name"]]
    for kind in kinds:
        own = [list(found) for found in inputs if found.kind == kind]
        rows += own or [["-", kind, f"None is plugged in. To look for these alone: devices --source {kind}"]]
    terminal.print_table(rows)


def _local_instead_of(out: Path) -> Path | None:
    """Warn of a share or a synced folder. A script goes on as it was told; a person is asked."""
    from app.files import make_folder, unused_path
    from app.session.locations import folder_warning, local_folder

    warning = folder_warning(out.absolute().parent)
    if warning is None:
        return None
    folder = local_folder()
    terminal.warn([f"{warning} Record in {folder or 'a local folder'}, and copy the session afterwards."])
    if folder is None or not terminal.has_person():
        return None
    answer = terminal.ask(f"Record in {folder} instead? [Y/n]")
    if answer is None or answer.lower().startswith("n"):
        return None
    return unused_path(make_folder(folder), out.stem, out.suffix)


def _setup(rig: str | None, rate_hz: float | None, **settings: Any) -> "Setup":
    from app.screening.devices.rigs import find_rig
    from hardware.source import Setup

    return Setup(find_rig(rig) if rig else None, rate_hz, **settings)


def _start(source: "Source", model: Path | None = None, detector: str = "stream", **options: Any) -> "LiveScreening":
    """Load the model and detector, and return a LiveScreening of the source, made with `options`."""
    from app.model_files import load_model
    from app.screening.live.screening import LiveScreening
    from app.screening.pipeline.detectors import find_streaming_detector

    chosen = load_model(model)
    trained = find_streaming_detector(detector)
    with terminal.progress("Preparing the signal chain (slow on the first start only)") as progress:
        live = LiveScreening(source, chosen, detector=trained, progress=progress, **options)
    terminal.warn([*(live.info.rig.remarks() if live.info.rig else ()), *live.findings.warnings])
    return live
