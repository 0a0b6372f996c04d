"""Commands that run a source: the window, demo, devices, record, simulate and calibrate."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Exit, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.option_groups import ReadingFlags
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.exam.protocol import Protocol
    from app.recordings.recording import Recording
    from hardware.rig import Rig

SourceName = Annotated[str, Option(metavar="sim|DEVICE", help="The simulator, or an NI device such as Dev1.")]
SessionOut = Annotated[Path, Argument(metavar="OUT.swallow")]

_DEMO_REST_S = 1.0  # so that a short demo shows a swallow
_MOST_TAPS_SHOWN = 12


def open_window(
    file: Annotated[Path | None, Argument()] = None,
    *,
    reading: ReadingFlags,
) -> None:
    """Open the window; with a file, in review. The word `open` may be left out."""
    from app.gui.display import why_no_window

    if file:
        from app.recordings.opening import check_readable

        check_readable(file)
    if reason := why_no_window():
        raise UserError(f"{reason} The other commands work without a window: see swallowscope --help.")
    from app.gui.launch import run_window

    raise Exit(run_window(file, reading.options() if file else None))


def demo(
    headless: Annotated[bool, Option("--headless", help="Run in the terminal.")] = False,
    seconds: o.Seconds = None,
    seed: o.Seed = 1,
    protocol: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Rehearse this protocol, in the terminal. By default sip-screen.")
    ] = None,
) -> None:
    """A live simulated screening. Nothing is saved."""
    from app.exam.protocol import DEFAULT_PROTOCOL, load_protocol
    from app.gui.display import why_no_window

    if not headless and protocol is None:
        reason = why_no_window()
        if not reason:
            from app.gui.launch import run_window

            raise Exit(run_window(demo_seed=seed, demo_seconds=seconds))
        terminal.tell(f"{reason} Running the demo in the terminal.")
    rehearsed = load_protocol(protocol or DEFAULT_PROTOCOL)
    if not seconds and not rehearsed.steps:  # nothing else would end it
        seconds = 30
    _screen("sim", _rig(None, None), seed, None, seconds, protocol=rehearsed)


def devices(
    check: Annotated[bool, Option("--check", help="Run a short self-test, and save a report to send on.")] = False,
    source: Annotated[str | None, Option(metavar="sim|DEVICE", help="What to check; else the rig's device.")] = None,
    rig: o.RigName = None,
    seconds: o.Seconds = 5.0,
    out: Annotated[Path | None, Option(metavar="REPORT", help="For the report; else the app's own folder.")] = None,
    force: o.Force = False,
) -> None:
    """List the sources, or check one."""
    if out and not check:
        raise BadParameter("--out names the report of --check")
    if check:
        from app.screening.devices.self_test import report_text, save_report, self_test

        o.check_outputs(force, out)
        chosen = _rig(rig, None)
        lines = []
        for line in self_test(source or chosen.device, chosen, seconds or 5.0):
            print(report_text([line]), end="", flush=True)
            lines.append(line)
        terminal.tell(f"Please send us this report. It is saved as {save_report(lines, out, overwrite=force)}")
        raise Exit(int(any(passed is False for passed, _ in lines)))
    from hardware.sources.ni import list_devices

    print("sim   A simulated rig and participant")
    try:
        print("\n".join(map(str, list_devices())) or "No NI device is plugged in.")
    except UserError as error:
        print(f"No NI device: {error}")


def record(
    out: SessionOut,
    source: SourceName,
    rate: o.Rate = None,
    seconds: o.Seconds = None,
    rig: o.RigName = None,
    model: o.ModelFile = None,
    participant: o.Participant = "",
    seed: o.Seed = 0,
    as_json: o.Json = False,
    force: o.Force = False,
    detector: o.DetectorFile = "stream",
) -> None:
    """Record and screen in real time, until Ctrl-C."""
    from app.recordings.sessions import interrupted
    from app.recordings.sessions.session_writer import check_session_target

    if (local := _local_instead_of(out)) is not None:
        out = local
    check_session_target(out, force)
    for session in interrupted.interrupted_sessions():
        terminal.warn([f"The recording of {session} was interrupted. What it holds can be opened as it is."])
        interrupted.forget(session)
    _screen(source, _rig(rig, rate), seed, model, seconds, out, participant, as_json, force, detector=detector)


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
    from app.recordings.writers.converting import import_recording
    from app.screening.live.recorder import check_space
    from app.screening.simulation import SimulatedRecording
    from hardware.sources.simulator import SCENES

    if scene not in SCENES:
        raise BadParameter(f"--scene must be one of {', '.join(SCENES)}, not {scene!r}")
    o.check_outputs(force, out)
    recording = SimulatedRecording(_rig(rig, rate), seed=seed, seconds=seconds or 60.0, scene=SCENES[scene])
    check_space(out, recording.info, seconds)
    import_recording(recording, out, participant=participant, overwrite=force)
    print(f"{out}: {recording.duration_s:g} s with {len(recording.labels)} simulated swallows.")


def calibrate(
    out: Annotated[Path, Option(metavar="RIG", help="The rig file to write.")],
    files: Annotated[list[Path] | None, Argument(metavar="FILE...", help="Recordings of the sensor at rest.")] = None,
    source: Annotated[str | None, Option(metavar="sim|DEVICE", help="Record the resting sensor now.")] = None,
    seconds: Annotated[
        float | None, Option(metavar="N", callback=o.positive, help="How long to record: 30, or 3 for each tilt.")
    ] = None,
    *,
    reading: ReadingFlags,
    plot: o.Plot = None,
    force: o.Force = False,
    tilt: Annotated[
        bool, Option("--tilt", help="Measure a DC-coupled sensor's offset and sensitivity: each axis up, then down.")
    ] = False,
) -> None:
    """Fit a rig's whitening filters to the sensor at rest, or with --tilt its offset and sensitivity."""
    from contextlib import ExitStack

    from app.recordings.opening import open_recording
    from app.research.calibration import calibrating
    from app.screening.devices.capture import Capture
    from app.screening.devices.rigs import make_source, save_rig

    if not files and not source:
        raise BadParameter("give recordings of the sensor at rest, or --source to make one")
    if tilt and (plot or (files and source)):
        raise BadParameter("--tilt takes either recordings or --source, and draws no plot")
    o.check_outputs(force, out, plot, inputs=files)
    options = reading.options()
    with ExitStack() as stack:
        recordings = [stack.enter_context(open_recording(file, options)) for file in files or ()]
        if tilt:
            base = options.rig or next((r.info.rig for r in recordings if r.info.rig), _rig(None, None))
            _calibrate_tilt(recordings, source, base, seconds, out, force)
            return
        if source:
            with terminal.progress("Recording the sensor at rest") as progress:
                resting = make_source(source, _rig(reading.rig, reading.rate).changed(sync="none"), unworn=True)
                recordings.append(Capture(resting, seconds or 30.0, progress))
        terminal.warn(warning for recording in recordings for warning in recording.warnings)
        calibrated, fits = calibrating.calibrate(recordings, options.rig)
    save_rig(calibrated, out, overwrite=force)
    for fit in fits:
        taps = [f"{tap:.4f}" for tap in fit.taps[:_MOST_TAPS_SHOWN]]
        if len(fit.taps) > _MOST_TAPS_SHOWN:
            taps.append("...")
        print(fit, f"  taps: {', '.join(taps)}", sep="\n")
    terminal.print_table(calibrating.spectrum_rows(fits))
    if plot:
        from app.research.plots import save_figure, spectra_figure

        save_figure(spectra_figure(fits), plot, overwrite=force)


def _calibrate_tilt(
    recordings: list["Recording"], source: str | None, rig: "Rig", seconds: float | None, out: Path, force: bool
) -> None:
    from app.research.calibration import tilt
    from app.screening.devices.rigs import SIMULATOR, save_rig

    for pose in tilt.poses_for(rig):
        if source:
            terminal.tell(pose.instruction)
            if source != SIMULATOR and _ask("Let go of it, then press Enter.") is None:
                raise UserError("A tilt calibration waits for Enter at each pose. Run it in a terminal.")
            recordings.append(tilt.record_pose(source, rig, pose, seconds or tilt.POSE_S))
            tilt.resting_volts(recordings[-1], rig, pose)  # so that a bad pose is named at once
    terminal.warn(warning for recording in recordings for warning in recording.warnings)
    calibrated = tilt.calibrate_tilt(recordings, rig)
    save_rig(calibrated, out, overwrite=force)
    print(*tilt.describe_tilt(calibrated), sep="\n")


def _local_instead_of(out: Path) -> Path | None:
    """Warn of a share or a synced folder. A script goes on as it was told; a person is asked."""
    from app.files import make_folder, unused_path
    from app.recordings.sessions.locations import folder_warning, local_folder

    warning = folder_warning(out.absolute().parent)
    if warning is None:
        return None
    folder = local_folder()
    terminal.warn([f"{warning} Record in {folder or 'a local folder'}, and copy the session afterwards."])
    if folder is None or not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return None
    answer = _ask(f"Record in {folder} instead? [Y/n]")
    if answer is None or answer.lower().startswith("n"):
        return None
    return unused_path(make_folder(folder), out.stem, out.suffix)


def _ask(question: str) -> str | None:
    """None if nobody can answer."""
    terminal.tell(question)
    line = sys.stdin.readline() if sys.stdin else ""
    return line.strip() if line else None


def _rig(name: str | None, rate: float | None) -> "Rig":
    from app.screening.devices.rigs import find_rig

    rig = find_rig(name or "two-axis")
    return rig if rate is None else rig.changed(rate_hz=rate)


def _screen(
    source: str,
    rig: "Rig",
    seed: int,
    model: Path | None,
    seconds: float | None,
    out: Path | None = None,
    participant: str = "",
    as_json: bool = False,
    force: bool = False,
    protocol: "Protocol | None" = None,
    detector: str = "stream",
) -> None:
    from app.cli.live_view import follow
    from app.exam.rehearsed_screening import RehearsedScreening
    from app.model_files import load_model
    from app.screening.devices.rigs import make_source
    from app.screening.live.screening import LiveScreening
    from app.screening.pipeline.detectors import find_streaming_detector
    from hardware.sources.simulator import Simulator

    chosen = load_model(model)
    trained = find_streaming_detector(detector)
    samples = make_source(source, rig, seed=seed)
    terminal.warn(rig.remarks())
    with terminal.progress("Preparing the signal chain (slow on the first start only)") as progress:
        live = LiveScreening(
            samples,
            chosen,
            detector=trained,
            path=out,
            facts={"participant": participant},
            seconds=seconds,
            overwrite=force,
            progress=progress,
        )
    terminal.warn(live.findings.warnings)
    rehearsal = None
    if protocol and protocol.steps and isinstance(samples, Simulator):
        rehearsal = RehearsedScreening(live, protocol, samples, rest_s=_DEMO_REST_S)
    follow(live, as_json=as_json, rehearsal=rehearsal, ends_with_protocol=seconds is None)
