"""The command that calibrates a sensor: its noise, or its offset and sensitivity."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from app.cli import options as o
from app.cli import terminal
from app.cli.live_commands import Baud
from app.cli.option_groups import ReadingFlags
from dsp_core.errors import UserError

if TYPE_CHECKING:
    from app.session.recording import Recording
    from hardware.source import Setup


def calibrate(
    out: Annotated[Path, Option(metavar="RIG", help="The rig file to write.")],
    files: Annotated[list[Path] | None, Argument(metavar="FILE...", help="Recordings of the sensor at rest.")] = None,
    source: Annotated[str | None, Option(metavar="NAME", help="Record the resting sensor now.")] = None,
    seconds: Annotated[
        float | None, Option(metavar="N", callback=o.positive, help="How long to record: 30, or 3 for each tilt.")
    ] = None,
    *,
    reading: ReadingFlags,
    baud: Baud = None,
    plot: o.Plot = None,
    force: o.Force = False,
    tilt: Annotated[
        bool, Option("--tilt", help="Measure a DC-coupled sensor's offset and sensitivity: each axis up, then down.")
    ] = False,
) -> None:
    """Fit a rig's whitening filters to the sensor at rest, or with --tilt its offset and sensitivity."""
    from contextlib import ExitStack

    from app.exchange.opening import open_recording
    from app.exchange.unused_options import check_reading_options
    from app.research.calibration import calibrating
    from app.screening.devices.rigs import save_rig
    from hardware.source import Setup

    if not files and not source:
        raise BadParameter("give recordings of the sensor at rest, or --source to make one")
    if tilt and files and source:
        raise BadParameter("--tilt takes either recordings or --source")
    _refuse_unused(bool(files), bool(source), tilt, reading)
    o.check_outputs(force, out, plot, suffix=".json", inputs=files or ())
    options = reading.options()
    if files:  # the rig is also what is calibrated, and the rate is also the source's
        check_reading_options(files, replace(options, rig=None, rate_hz=None if source else options.rate_hz))
    with ExitStack() as stack:
        recordings = [stack.enter_context(open_recording(file, options)) for file in files or ()]
        if tilt:
            base = options.rig or next((r.info.rig for r in recordings if r.info.rig), None)
            setup = Setup(base, reading.rate if source else None, reading.channels, baud=baud)
            _calibrate_tilt(recordings, source, setup, seconds, out, force)
            return
        if source:
            with terminal.progress("Recording the sensor at rest") as progress:
                resting = calibrating.record_at_rest(source, options.rig, seconds or 30.0, progress, options.rate_hz)
                recordings.append(resting)
        terminal.warn(warning for recording in recordings for warning in recording.warnings)
        calibrated, fits = calibrating.calibrate(recordings, options.rig)
    save_rig(calibrated, out, overwrite=force)
    terminal.show(calibrating.fits_printout(fits))
    if plot:
        from app.research.plots import save_figure, spectra_figure

        save_figure(spectra_figure(fits), plot, overwrite=force)


def _refuse_unused(has_files: bool, has_source: bool, tilt: bool, reading: ReadingFlags) -> None:
    from hardware.stream import COUNTS

    if not has_source:
        o.refuse("without --source", "--seconds", "--baud")
    if not has_files:
        o.refuse("without recordings", "--variable", "--mapping")
    if tilt:
        o.refuse("with --tilt", "--plot")
    else:
        o.refuse("without --tilt", "--baud", *(() if has_files else ("--channels", "--units")))
    if tilt and has_source and reading.units != COUNTS:
        o.refuse("with --tilt, which measures what the source's own numbers mean", "--units")


def _calibrate_tilt(
    recordings: list["Recording"], source: str | None, setup: "Setup", seconds: float | None, out: Path, force: bool
) -> None:
    from app.research.calibration.tilt import TiltCalibration, describe_tilt
    from app.screening.devices.rigs import save_rig
    from hardware.sources import SIMULATOR

    calibration = TiltCalibration(source, setup)
    if not source:
        calibration.take_all(recordings)
    while pose := calibration.next_pose:
        terminal.tell(pose.instruction)
        if source != SIMULATOR and terminal.ask("Let go of it, then press Enter.") is None:
            raise UserError("A tilt calibration waits for Enter at each pose. Run it in a terminal.")
        calibration.record(pose, seconds)
    terminal.warn(calibration.warnings)
    calibrated = calibration.fit()
    save_rig(calibrated, out, overwrite=force)
    print(*describe_tilt(calibrated), sep="\n")
