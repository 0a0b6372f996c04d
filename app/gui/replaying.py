"""Play a recording through the live page, and start it again wherever the user seeks."""

from collections.abc import Callable, Iterator

from app.exam.live_marks import marks_to_replay
from app.exchange.opening import open_recording
from app.exchange.read_options import ReadOptions
from app.gui.live.watch_guides import ReplayGuide
from app.screening.live.screening import LiveScreening
from app.session.recording import Recording
from hardware.sources.replay import Replay
from hardware.stream import Block, Gap


def start_replay(recording: Recording, options: ReadOptions | None, start_live: Callable[..., None]) -> None:
    """Replay from the start. `start_live` takes a source, `make_guide` and `facts`, as the window's does."""
    marks = marks_to_replay(recording)

    def read_from(start: int) -> Iterator[Block | Gap]:
        with open_recording(recording.path, options) as own:
            yield from own.read(start)

    def play(replay: Replay) -> None:
        def make_guide(screening: LiveScreening) -> ReplayGuide:
            guide = ReplayGuide(screening, replay, recording.samples, marks)
            guide.seek_wanted.connect(lambda start: play(replay.moved_to(start)))
            return guide

        start_live(replay, make_guide=make_guide, facts={"participant": recording.participant})

    play(Replay(recording.info, read_from))
