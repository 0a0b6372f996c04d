from contextlib import closing
from fractions import Fraction

import av
import numpy as np
import pytest
from pydicom import Dataset, uid

from app.exchange.videos.video import FrameRateNeeded, Video
from app.session.recording import RecordingError
from tests.support.dicom import write_dicom
from tests.support.media import frame_number, stripes, write_video

OPEN_GOP = {"x264-params": "open-gop=1:keyint=12:min-keyint=12:scenecut=0:bframes=3:b-adapt=0", "preset": "veryfast"}
RAMP = np.arange(8 * 32).reshape(8, 32)


def shown(path, index=0, **options):
    with closing(Video(path)) as video:
        return video.frame(index, **options)


def write_picture(path, grey, *, pixel_aspect=1, rotation=0, mirrored=False):
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", 25, options={"qp": "0"})
        stream.codec_context.height, stream.codec_context.width = grey.shape
        stream.codec_context.sample_aspect_ratio = Fraction(pixel_aspect)
        stream.set_display_rotation(rotation, hflip=mirrored)
        for _ in range(2):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(grey.astype(np.uint8), "gray")))
        file.mux(stream.encode())
    return path


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [
        ("a.avi", "libx264", OPEN_GOP),
        ("a.mp4", "libx264", OPEN_GOP),
        ("a.mkv", "libx264", OPEN_GOP),
        ("a.ts", "libx264", OPEN_GOP),
        ("a.avi", "mpeg4", None),
        ("a.mpg", "mpeg2video", None),
        ("a.avi", "mjpeg", {"g": "1"}),
    ],
)
def test_every_seek_lands_on_its_frame_at_its_time(tmp_path, name, codec, options):
    times_s = write_video(tmp_path / name, 77, variable=name != "a.mpg", codec=codec, options=options)
    order = [*range(76, -1, -1), *np.random.default_rng(0).integers(0, 77, 20).tolist(), *range(77)]
    with closing(Video(tmp_path / name)) as video:
        assert video.times_s == pytest.approx(times_s, abs=1e-3)
        assert [frame_number(video.frame(index)) for index in order] == order


@pytest.mark.parametrize(("container", "codec"), [("mjpeg", "mjpeg"), ("h264", "libx264")])
def test_a_bare_stream_asks_for_its_frame_rate(tmp_path, container, codec):
    write_video(path := tmp_path / "capture", 30, codec=codec, options={"g": "12"}, container=container)
    with pytest.raises(FrameRateNeeded, match="Give its frame rate"):
        Video(path)
    with pytest.raises(RecordingError, match="above 0"):
        Video(path, frame_rate_hz=0)
    with closing(Video(path, frame_rate_hz=15)) as video:
        assert video.times_s == pytest.approx(np.arange(30) / 15)
        assert [frame_number(video.frame(index)) for index in (29, 13, 11, 0)] == [29, 13, 11, 0]


@pytest.mark.parametrize(("rotation", "mirrored"), [(90, False), (180, False), (-90, False), (0, True), (90, True)])
def test_a_picture_is_turned_and_mirrored_as_the_file_says(tmp_path, rotation, mirrored):
    grey = np.kron([[0, 80], [160, 240]], np.ones((16, 32)))
    expected = np.rot90(grey, rotation // 90)
    picture = shown(write_picture(tmp_path / "a.mp4", grey, rotation=rotation, mirrored=mirrored))
    assert picture[..., 0] == pytest.approx(np.fliplr(expected) if mirrored else expected, abs=3)


def test_pixels_are_made_square_before_the_picture_is_turned(tmp_path):
    grey = np.zeros((32, 64))
    assert shown(write_picture(tmp_path / "a.mp4", grey, pixel_aspect=2)).shape == (32, 128, 3)
    assert shown(write_picture(tmp_path / "b.mp4", grey, pixel_aspect=0.5, rotation=90)).shape == (64, 64, 3)
    assert shown(write_dicom(tmp_path / "c", [RAMP] * 2, FrameTime=40, PixelAspectRatio=[2, 1])).shape == (16, 32, 3)


def test_deinterlacing_shows_one_field_only(tmp_path):
    combed = np.tile([[200], [40]], (16, 64))
    for path in (write_picture(tmp_path / "a.mp4", combed), write_dicom(tmp_path / "b", [combed] * 2, FrameTime=40)):
        assert shown(path)[..., 0] == pytest.approx(combed, abs=3)
        assert shown(path, deinterlace=True)[..., 0] == pytest.approx(np.full_like(combed, 200), abs=3)


@pytest.mark.parametrize(
    "syntax",
    [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.DeflatedExplicitVRLittleEndian, uid.JPEGBaseline8Bit],
    ids=lambda syntax: syntax.keyword,
)
def test_dicom_is_timed_by_its_own_frame_time(tmp_path, syntax):
    path = write_dicom(tmp_path / "IM0001", list(map(stripes, range(20))), syntax, FrameTime="66.667", CineRate=15)
    with closing(Video(path)) as video:
        assert video.times_s == pytest.approx(np.arange(20) / 15, abs=1e-4)
        assert [frame_number(video.frame(index)) for index in (19, 0, 7)] == [19, 0, 7]


@pytest.mark.parametrize("syntax", [uid.ExplicitVRLittleEndian, uid.JPEGLosslessSV1], ids=lambda syntax: syntax.keyword)
@pytest.mark.parametrize("bits", [8, 10, 12])
def test_dicom_greys_span_the_stored_bits(tmp_path, syntax, bits):
    frames = np.rint(np.array([RAMP, 255 - RAMP]) / 255 * (2**bits - 1))
    path = write_dicom(tmp_path / "a.dcm", frames, syntax, bits, FrameTime=40)
    assert np.array_equal(shown(path, 1)[..., 0], 255 - RAMP)


def test_dicom_greys_follow_the_files_window_and_polarity(tmp_path):
    tags = {"WindowCenter": 1128, "WindowWidth": 256, "PhotometricInterpretation": "MONOCHROME1"}
    path = write_dicom(tmp_path / "a.dcm", [RAMP + 1000] * 2, bits=12, FrameTime=40, **tags)
    assert np.array_equal(shown(path)[..., 0], 255 - RAMP)


def dated(*fractions):
    groups = [Dataset() for _ in fractions]
    for group, fraction in zip(groups, fractions, strict=True):
        group.FrameContentSequence = [Dataset()]
        group.FrameContentSequence[0].FrameReferenceDateTime = f"20260101120000.{fraction}"
    return groups


@pytest.mark.parametrize(
    ("tags", "times_ms"),
    [
        ({"FrameTimeVector": [0, 33, 100]}, [0, 33, 133]),
        ({"FrameTimeVector": [0, 39, 41], "FrameTime": 40, "FrameIncrementPointer": 0x00181065}, [0, 39, 80]),
        ({"FrameTimeVector": [0, 39, 41], "FrameTime": 40, "FrameIncrementPointer": 0x00181063}, [0, 40, 80]),
        ({"PerFrameFunctionalGroupsSequence": dated("100", "150", "250")}, [0, 50, 150]),
        ({"CineRate": 30, "RecommendedDisplayFrameRate": 30}, None),
        ({"FrameTime": 0}, None),
        ({"FrameTime": 0.033}, None),
        ({"FrameTimeVector": [0, 33]}, None),
        ({"FrameTimeVector": [0, 33, 0]}, None),
    ],
)
def test_dicom_timing_is_the_files_own_or_is_asked_for(tmp_path, tags, times_ms):
    path = write_dicom(tmp_path / "a.dcm", [RAMP] * 3, **tags)
    if times_ms is None:
        with pytest.raises(FrameRateNeeded):
            Video(path)
    else:
        assert Video(path, frame_rate_hz=7).times_s * 1000 == pytest.approx(times_ms)


@pytest.mark.parametrize(("typed_hz", "step_ms"), [(15, 66.0), (30, 1000 / 30)])
def test_dicom_that_contradicts_itself_lists_its_rates_and_takes_the_typed_one(tmp_path, typed_hz, step_ms):
    path = write_dicom(tmp_path / "a.dcm", [RAMP] * 3, FrameTime=66, CineRate=30)
    with pytest.raises(FrameRateNeeded, match=r"15\.15 by its frame time, 30 by its cine rate"):
        Video(path)
    assert np.diff(Video(path, frame_rate_hz=typed_hz).times_s) * 1000 == pytest.approx(step_ms)


def test_frames_that_were_read_ahead_are_the_right_ones_in_both_directions(tmp_path):
    write_video(tmp_path / "a.mp4", 80, codec="libx264", options=OPEN_GOP)
    with closing(Video(tmp_path / "a.mp4")) as video:
        video.frame(50)
        video.read_around()
        assert all(map(video.has_ready, range(80)))
        assert [frame_number(video.frame(index)) for index in range(79, -1, -1)] == list(range(79, -1, -1))
        video.rest()
        assert not video.has_ready(50)


def test_a_single_picture_and_a_cut_off_loop_are_refused(tmp_path):
    with pytest.raises(RecordingError, match="single DICOM picture"):
        Video(write_dicom(tmp_path / "a.dcm", [RAMP]))
    path = write_dicom(tmp_path / "b.dcm", [RAMP] * 9, FrameTime=40)
    path.write_bytes(path.read_bytes()[:-600])
    with pytest.raises(RecordingError, match="damaged"):
        Video(path)


@pytest.mark.parametrize(
    ("name", "codec", "variable"),
    [
        ("a.mp4", "mpeg4", False),
        ("a.mkv", "mpeg4", True),
        ("a.avi", "mpeg4", False),
        ("a.avi", "libx264", False),
        ("a.ts", "mpeg2video", False),
    ],
)
def test_video_frames_are_found_by_time_stamp_in_any_order(tmp_path, name, codec, variable):
    times_s = write_video(tmp_path / name, 120, variable=variable, codec=codec)
    video = Video(tmp_path / name)
    assert video.times_s == pytest.approx(times_s, abs=1e-3)
    order = [0, 1, 2, 119, 60, 59, 58, 61, 13, 100, 0]
    assert [frame_number(video.frame(video.index_at(times_s[k] + 0.01))) for k in order] == order
    assert (video.index_at(-0.1), video.index_at(times_s[-1] + 1)) == (None, None)
    video.close()


def test_a_frame_time_vector_of_running_totals_is_not_trusted(tmp_path):
    path = write_dicom(tmp_path / "a.dcm", [RAMP] * 6, FrameTimeVector=[0, 40, 80, 120, 160, 200])
    with pytest.raises(FrameRateNeeded):
        Video(path)


def test_a_video_whose_title_is_not_in_utf_8_opens(tmp_path):
    with av.open(str(path := tmp_path / "a.avi"), "w") as file:
        stream = file.add_stream("mpeg4", 25)
        stream.codec_context.height, stream.codec_context.width = stripes(5).shape
        file.metadata["title"] = stream.metadata["title"] = "Muller"
        file.mux(stream.encode(av.VideoFrame.from_ndarray(stripes(5), "gray")))
        file.mux(stream.encode())
    assert b"Muller" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"Muller", "Müller".encode("cp1252")))
    assert frame_number(shown(path)) == 5
