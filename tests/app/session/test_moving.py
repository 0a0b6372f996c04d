"""A session moves with its own files, whole or not at all."""

import pytest

from app.session import moving
from app.session.annotations import Clip, SyncPoint
from app.session.reader import Session
from app.session.recording import RecordingError
from app.session.writer import SessionWriter
from tests.support.exams import saliva


def filmed(path, *videos):
    """Its videos are found beside it, as after its folder was copied from another computer."""
    clips = [Clip(path=f"/gone/{name}", name=name, sync=[SyncPoint(video_s=0, signal_s=0)]) for name in videos]
    for name in videos:
        path.with_name(name).write_text(name)
    return saliva(0).plus(*clips).save(path)


def videos_of(path):
    with Session(path) as session:
        return [clip.file_for(path).read_text() for clip in session.entries]


def tree(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_archiving_takes_its_own_files_and_every_video_stays_linked(tmp_path):
    path = filmed(tmp_path / "a.swallow", "own.mp4", "shared.mp4")
    other = filmed(tmp_path / "b.swallow", "shared.mp4")
    path.with_suffix(".pdf").touch()
    path = moving.archive(moving.own_files(path))
    assert tree(path.parent) == ["a.pdf", "a.swallow", "own.mp4"]
    assert (videos_of(path), videos_of(other)) == (["own.mp4", "shared.mp4"], ["shared.mp4"])
    assert moving.own_files(other).paths == [other]  # the archived one still uses the video
    (tmp_path / "own.mp4").write_text("a newcomer")
    path = moving.archive(moving.own_files(path))
    assert tree(tmp_path) == ["a-2.pdf", "a-2.swallow", "b.swallow", "own-2.mp4", "own.mp4", "shared.mp4"]
    assert videos_of(path) == ["own.mp4", "shared.mp4"]


def test_an_original_and_a_video_that_may_be_anothers_are_not_its_own(tmp_path):
    case = saliva(0)
    case.info = case.info.model_copy(update={"origin": "file"})
    (tmp_path / "a.wav").touch()
    assert moving.own_files(case.save(tmp_path / "a.swallow")).named == ()
    (tmp_path / "cut.swallow").write_text("SQLite")
    assert moving.own_files(filmed(tmp_path / "b.swallow", "b.mp4")).videos == ()
    assert moving.archive(moving.own_files(tmp_path / "cut.swallow")).read_text() == "SQLite"


def test_a_move_that_fails_halfway_is_undone(tmp_path, monkeypatch):
    files = moving.own_files(filmed(tmp_path / "a.swallow", "own.mp4"))
    real = moving.rename

    def all_but_videos(source, target, overwrite):
        if source.suffix == ".mp4":
            raise PermissionError(13, "It is in use", str(source))
        real(source, target, overwrite=overwrite)

    monkeypatch.setattr(moving, "rename", all_but_videos)
    with pytest.raises(RecordingError, match=r"own\.mp4: It is in use\. No file was moved"):
        moving.archive(files)
    assert tree(tmp_path) == ["a.swallow", "own.mp4"]


def test_one_that_is_open_or_being_recorded_is_refused(tmp_path):
    path = filmed(tmp_path / "a.swallow")
    with Session(path), pytest.raises(RecordingError, match="open elsewhere"):
        moving.delete([path])
    writer = SessionWriter.create(tmp_path / "live.swallow", saliva(0).info)
    with pytest.raises(RecordingError, match="being recorded"):
        moving.own_files(tmp_path / "live.swallow")
    writer.close()
    assert tree(tmp_path) == ["a.swallow", "live.swallow"]


def test_no_video_is_deleted_while_its_session_stays(tmp_path):
    paths = moving.own_files(filmed(tmp_path / "a.swallow", "own.mp4")).paths
    assert moving.delete(paths, lambda path: path.suffix == ".mp4" and path.unlink()) == paths
    assert (len(tree(tmp_path)), moving.delete(paths), tree(tmp_path)) == (2, [], [])
