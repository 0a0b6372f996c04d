"""A video for a de-identified copy: its pictures and their times, with no sound, title, date or DICOM tag."""

from contextlib import closing
from fractions import Fraction
from pathlib import Path

import av

from app.exchange.videos.video import Video
from app.files import draft_of
from app.session.annotations import Clip

_TICKS_PER_S = 90_000


def write_pictures(clip: Clip, session: Path, path: Path, *, overwrite: bool) -> None:
    """Encode the clip's frames anew and without loss, since a file's own packets can hold text too."""
    with (
        closing(Video(clip.file_for(session), frame_rate_hz=clip.frame_rate_hz)) as video,
        draft_of(path, overwrite=overwrite) as draft,
        av.open(f"file:{draft}", "w", format="mp4") as file,
    ):
        stream = file.add_stream("libx264rgb", options={"qp": "0", "preset": "veryfast", "g": "30"})
        assert isinstance(stream, av.VideoStream)
        codec = stream.codec_context
        codec.height, codec.width = video.frame(0).shape[:2]
        codec.pix_fmt = "rgb24"
        stream.time_base = codec.time_base = Fraction(1, _TICKS_PER_S)
        for index, time_s in enumerate(video.times_s):
            frame = av.VideoFrame.from_ndarray(video.frame(index), format="rgb24")
            frame.pts = round(time_s * _TICKS_PER_S)
            file.mux(stream.encode(frame))
        file.mux(stream.encode(None))
