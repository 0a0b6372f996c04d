"""The `swallowscope` command. Each command imports what it needs when it runs, so that `--help` is quick."""

import io
import os
import sys
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout, suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import (
    calibrate_command,
    detector_commands,
    live_commands,
    model_commands,
    prepare_command,
    reading_commands,
    research_commands,
    result_commands,
    sharing_command,
    statistics_commands,
    terminal,
)
from app.cli.arguments import expand_wildcards, flags_in
from app.cli.option_groups import with_groups_spelled_out
from app.cli.options import typed_flags
from dsp_core.errors import UserError

_LONGEST_MESSAGE = 2000
_COMMANDS: dict[str, Callable[..., None]] = {
    "open": live_commands.open_window,
    "demo": live_commands.demo,
    "devices": live_commands.devices,
    "prepare": prepare_command.prepare,
    "record": live_commands.record,
    "simulate": live_commands.simulate,
    "calibrate": calibrate_command.calibrate,
    "analyze": result_commands.analyze,
    "info": reading_commands.info,
    "import": reading_commands.import_,
    "export": result_commands.export,
    "report": result_commands.report,
    "deidentify": sharing_command.deidentify,
    "benchmark": detector_commands.benchmark,
    "baseline": statistics_commands.baseline,
    "head-motion": statistics_commands.head_motion,
    "agreement": research_commands.agreement,
    "features": research_commands.features,
    "compare": statistics_commands.compare,
    "train": model_commands.train,
    "train-detector": detector_commands.train_detector,
    "evaluate": model_commands.evaluate,
    "update": model_commands.update,
    "card": model_commands.card,
}

cli = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for _name, _command in _COMMANDS.items():
    cli.command(_name)(with_groups_spelled_out(_command))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"swallowscope {version('swallowscope')}")
        raise typer.Exit


@cli.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Record neck vibration, find each swallow and classify it. With no command, or only a file, open the window.

    Research software, not a medical device.
    """


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    if sys.stderr is None:
        _run_without_console(arguments)
    else:
        _run(arguments)


def _run_without_console(arguments: list[str]) -> None:
    """Run the command, and show any failure in a message box.

    A program started from Windows' Start menu has no standard streams.
    """
    from app.gui.display import show_system_error

    said = io.StringIO()
    try:
        with redirect_stderr(said), redirect_stdout(sys.stdout or io.StringIO()):
            _run(arguments)
    except SystemExit as ending:
        if ending.code:
            show_system_error(said.getvalue().strip()[-_LONGEST_MESSAGE:] or f"It ended with status {ending.code}.")
        raise


def _run(arguments: list[str]) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # an old console cannot show every name
    if not arguments or _is_file(arguments[0]):
        arguments = ["open", *arguments]
    try:
        if "--help" not in arguments:
            from app.logs import start_log

            start_log()
        command: Any = typer.main.get_command(cli)
        if chosen := command.commands.get(arguments[0]):
            arguments = [arguments[0], *expand_wildcards(arguments[1:], _flags_with_value(chosen))]
            typed_flags.set(flags_in(arguments, _flags_with_value(chosen)))
            _refuse_repeats(chosen)
        try:
            command(arguments, prog_name="swallowscope")
        finally:
            sys.stdout.flush()  # so that a full disk shows here, and not as Python ends
    except UserError as error:
        terminal.error(str(error))
        sys.exit(1)
    except BrokenPipeError:
        _end_without_output()
    except Exception as error:
        from app.files import is_disk_full
        from app.logs import report_bug

        if is_disk_full(error):
            terminal.error("The disk is full, so the output is incomplete. Free some space, and run this again.")
            _end_without_output()
        terminal.error(report_bug(error))
        sys.exit(70)


def _end_without_output() -> None:
    """Exit with a failure, and drop what standard output still holds: Python would try it again, and fail aloud."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(1)


def _refuse_repeats(command: Any) -> None:
    """Refuse an option that has two values, of which only the last would count."""
    once = {flag for parameter in command.params if not parameter.multiple for flag in parameter.opts}
    for flag in _flags_with_value(command):
        if flag in once and typed_flags.get().count(flag) > 1:
            raise UserError(f"{flag} is given more than once, but takes one value.")


def _flags_with_value(command: Any) -> list[str]:
    """Return the command's flags that take a value, such as `--rate` but not `--json`."""
    flags = []
    for parameter in command.params:
        if not getattr(parameter, "is_flag", True):
            flags += parameter.opts
    return flags


def _is_file(word: str) -> bool:
    """Return whether the word names a file rather than a command. A mistyped command should be reported as one."""
    if word in _COMMANDS or word.startswith("-"):
        return False
    return "." in word or (Path(word).exists() and not get_close_matches(word, _COMMANDS))
