"""A job on the sound system, in a child process that can be killed."""

import multiprocessing
from collections.abc import Callable
from typing import Any

from hardware.audio import jobs
from hardware.options import Option
from hardware.source import SourceError

_PATIENCE_S = 8.0
_LOOK_S = 0.1

NO_PORTAUDIO = "Sound needs PortAudio, which is not installed. On Debian or Ubuntu: sudo apt install libportaudio2"
NO_ANSWER = "The computer's sound system does not answer. Restart it, or the computer."

_FAILURES = {
    "no_portaudio": NO_PORTAUDIO,
    "missing": "No sound input of that name is plugged in. These are: {}.",
    "ambiguous": "More than one sound input fits that name. Choose from {}.",
    "too_few_channels": "The sound input has fewer channels ({}) than {channels} names.",
    "refused": "The sound device cannot be used. It may be unplugged, in use by another program, or unable to do "
    "that rate. ({})",
    "ended": "The sound input has stopped. It may be unplugged.",
}


class SoundFailure(SourceError):
    """`code` says which."""

    def __init__(self, code: str, detail: str = "") -> None:
        super().__init__(_FAILURES[code].format(detail, channels=Option.CHANNELS))
        self.code = code


class SoundProcess:
    """Starts when made. It ends when it is killed, or when this process does."""

    def __init__(self, job: Callable[..., None], *arguments: Any) -> None:
        context = multiprocessing.get_context("spawn")
        self._child, own_end = context.Pipe()
        self._process = context.Process(target=jobs.run, args=(job, own_end, *arguments), daemon=True)
        self._process.start()
        own_end.close()

    def receive(self, timeout_s: float) -> tuple[Any, ...] | None:
        """Return the next message, or None at the time-out. Raises SoundFailure once the job has failed."""
        try:
            message = self._child.recv() if self._child.poll(timeout_s) else None
        except (EOFError, OSError) as error:
            raise SoundFailure("ended") from error
        if message and message[0] == "failed":
            raise SoundFailure(*message[1:])
        return message

    def await_answer(self) -> Any:
        """Return what the first message holds. Time in which this process is paused does not count."""
        for _ in range(round(_PATIENCE_S / _LOOK_S)):
            if message := self.receive(_LOOK_S):
                return message[1]
        raise SourceError(NO_ANSWER)

    def send(self, message: bytes) -> None:
        """Send a message to the child. This blocks while the child is stalled, and raises OSError once it is gone."""
        self._child.send(message)

    def kill(self) -> None:
        """Kill the child, without waiting. Any thread may call this, and more than once."""
        self._process.kill()
