import pandas as pd
import pytest

from app.exam.boluses import details_of
from app.exam.protocol import load_protocol
from app.exam.review import Labelling
from app.recordings.annotations import Fact, Mark
from app.recordings.converting import import_recording
from app.recordings.session import Session
from app.recordings.video import Video
from app.screening.analysis import analyze
from models.model_file import load_model
from tests.support.media import frame_number, pdf_text, write_video
from tests.support.recordings import InMemory


@pytest.fixture
def real_signal(simulated_file, tmp_path):
    """An unlabelled session that does not know it is simulated, with a gap."""
    with Session(simulated_file) as session:
        import_recording(InMemory(session.array(0, 280_000), gaps=[(110_000, 115_000)]), tmp_path / "real.swallow")
    return tmp_path / "real.swallow"


def test_edits_undo_and_redo_are_all_kept_and_survive_a_new_analysis(run, real_signal):
    with Session(real_signal) as session:
        labelling = Labelling(session)
        labelling.set_detected(analyze(session, load_model()).swallows)

        def state():
            return [(entry.label.onset, entry.label.offset, entry.label.pas) for entry in labelling.entries]

        states = [state()]
        for edit in (
            lambda: labelling.change(labelling.entries[0].label, pas=5),
            lambda: labelling.split(labelling.entries[0].label, 26_000),
            lambda: labelling.merge(labelling.entries[2].label),
            lambda: labelling.delete(labelling.entries[-1].label, "R1"),
            lambda: labelling.add(60_000, 70_000, "R1"),
        ):
            edit()
            states.append(state())
        assert [len(s) for s in states] == [5, 5, 6, 5, 4, 5]
        for step, expected in [
            *((labelling.undo, s) for s in states[-2::-1]),
            *((labelling.redo, s) for s in states[1:]),
        ]:
            step()
            assert state() == expected
        history = session.history()
    assert len(history) >= 18
    assert run("analyze", real_signal, "--save", "--detector", "cmeans").status == 0
    with Session(real_signal) as session:
        assert (session.history(), session.analysis().start.detector, len(session.rejections)) == (history, "cmeans", 1)


def test_a_merge_hides_no_unsafe_verdict_and_every_output_agrees_with_the_edits(run, real_signal, tmp_path):
    with Session(real_signal) as session:
        session.add([Mark(at=0, kind="bolus", details={"iddsi": 2}), Mark(at=50_000, kind="cough")])
        swallows = analyze(session, load_model()).swallows
        assert [swallow.verdict for swallow in swallows[:2]] == ["safe", "unsafe"]
        labelling = Labelling(session)
        labelling.set_detected(swallows)
        labelling.change(labelling.entries[1].label, pas=8)
        labelling.delete(labelling.entries[2].label, "")
        labelling.merge(labelling.entries[0].label)
        labelling.change(labelling.entries[0].label, offset=(swallows[1].onset + 3 * swallows[1].offset) // 4)
        assert (labelling.entries[0].label.pas, labelling.entries[0].detected.verdict) == (8, "unsafe")
    run("export", real_signal, tmp_path / "s.csv", "--swallows")
    run("features", real_signal, "--out", tmp_path / "f.csv")
    exported, features = (pd.read_csv(tmp_path / name) for name in ("s.csv", "f.csv"))
    for table in (exported, features):
        assert table.onset_s.tolist() == [swallows[k].onset / 10_000 for k in (0, 1, 3, 4)]
        assert (table.pas.fillna(0).tolist(), set(table.consistency)) == ([8, 8, 0, 0], {"mildly thick"})
    assert exported.cough_after[0]


def test_the_report_shows_typed_text_as_typed_and_gives_a_real_signal_no_result(run, real_signal, tmp_path):
    code, protocol = "<b>Zoë&07 $x^2$ \\n", load_protocol("sip-screen")
    with Session(real_signal) as session:
        session.add([Fact(name="participant", value=code), Fact(name="protocol", value=protocol.model_dump())])
        session.add(
            [Mark(at=10_000 + 60_000 * k, kind="bolus", details=details_of(protocol.steps[0], k)) for k in range(4)]
        )
        session.add([Mark(at=5, kind="note", text="<i>wet</i> voice")])
    assert run("report", real_signal, tmp_path / "r.pdf").status == 0
    (page,) = pdf_text(tmp_path / "r.pdf")
    for expected in (
        code,
        "<i>wet</i> voice",
        "No session result",
        "Bolus 4: thin",
        "Gap of 0.5 s",
        "Not usable: a",
        "UNSAFE",
        "simulated participants",
    ):
        assert expected in page


def test_a_long_report_runs_on_with_the_notice_on_every_page(run, tmp_path):
    run("simulate", tmp_path / "s.swallow", "--seconds", 90)
    run("report", tmp_path / "s.swallow", tmp_path / "r.pdf")
    pages = pdf_text(tmp_path / "r.pdf")
    assert len(pages) > 1
    assert all("trained on simulated swallows" in page and "sim-0" in page for page in pages)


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
