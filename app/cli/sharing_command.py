"""The command that de-identifies a folder, and the question that any de-identified copy may raise."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from app.cli import options as o
from app.cli import terminal

WithVoice = Annotated[bool, Option("--with-voice", help="Copy signals in which speech may be heard, without asking.")]


def deidentify(
    folder: Annotated[Path, Argument(help="Sessions, at any depth.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="For the copies and their data dictionary.")],
    key: Annotated[Path, Option(metavar="FILE", help="Keeps the codes stable. It is made if missing. Never share it.")],
    with_voice: WithVoice = False,
    with_video: Annotated[bool, Option("--with-video", help="Also copy the videos' pictures.")] = False,
    force: o.Force = False,
) -> None:
    """Copy a folder of sessions for sharing: the same results, with no names, dates or free text."""
    from app.research.sharing.folders import deidentify_folder

    def copy(with_voice: bool) -> None:
        with terminal.progress("Copying") as progress:
            printout = deidentify_folder(
                folder, out, key, with_voice=with_voice, with_video=with_video, overwrite=force, progress=progress
            )
        raise Exit(terminal.show(printout))

    asking_about_voice(copy, with_voice)


def asking_about_voice(copy: Callable[..., None], with_voice: bool) -> None:
    """Make the copy. If it may hold speech, ask a person at the terminal once. With no terminal, the refusal stands."""
    from app.research.sharing.copying import VOICE_WARNING, VoiceNotAllowed

    try:
        copy(with_voice=with_voice)
    except VoiceNotAllowed:
        question = f"{VOICE_WARNING} Does the participants' consent cover sharing that? [y/N]"
        answer = terminal.ask(question) if terminal.has_person() else None
        if (answer or "").lower() not in ("y", "yes"):
            raise
        copy(with_voice=True)
