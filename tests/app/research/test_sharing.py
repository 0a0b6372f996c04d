"""De-identified copies: nothing that was planted leaves, and every result is the same."""

import dataclasses
import hashlib
import json
import os
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import av
import numpy as np
import pytest

import swallowscope as ss
from app.exam.exam import examine_recording
from app.exam.protocol import Protocol, load_protocol
from app.exam.review import Review
from app.exchange.decisions import Decision, Subject
from app.exchange.videos.video import Video
from app.model_files import load_model
from app.problems import Fault
from app.research.sharing.copying import deidentify_recording
from app.research.sharing.key import Key
from app.research.sharing.own_fields import SharedFields
from app.research.sharing.rules import Rules
from app.screening.analysis import analyze, current_findings
from app.session import annotations as a
from app.session.fields import Field, declaration
from app.session.labels import Rating
from app.session.reader import Session
from app.session.recording import RecordingError
from app.session.subjects import SUBJECTS
from app.session.writer import AnalysisStart, write_session
from hardware.rig import Rig
from hardware.stream import Block, Gap, StreamInfo
from tests.support.exams import LAB_MODEL, Case, at, event, label, mark, sips, swallow

FROZEN = Path(__file__).parents[2] / "frozen"
NAME = "Zorblat"
CODE = "QX-417"
DATE = "2031-05-06"
PLANTED = f"{NAME} {CODE} {DATE}"


def leaks(*paths, words=(NAME, CODE, DATE, "20310506")):
    """The planted words, and their hashes, that stand in these files or in their names."""
    content = b"".join(path.name.encode() + path.read_bytes() for path in paths).lower()
    spellings = [own for word in (*words, PLANTED) for own in (word, word.lower())]
    hashes = [hashlib.new(kind, own.encode()).hexdigest()[:12] for own in spellings for kind in ("sha256", "md5")]
    return [own for own in (*spellings, *hashes) if own.encode() in content or own.encode("utf-16-le") in content]


def exam_of(path):
    with Session(path) as session:
        return examine_recording(session, current_findings(session, load_model()))


def copied(path, **options):
    with Session(path) as session:
        deidentify_recording(session, path.with_name("copy.swallow"), with_voice=True, **options)
    return path.with_name("copy.swallow")


def share(run, tmp_path, *more, out="out"):
    return run("deidentify", tmp_path / "in", "--out", tmp_path / out, "--key", tmp_path / "key.json", *more)


def short_case():
    return Case("saliva-count", [swallow(12), swallow(14), swallow(17)], pace_s=1)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def planted_session(path):
    """A session with a name, a code and a date wherever text can stand."""
    step = {"prompt": PLANTED, "posture": PLANTED, "iddsi": 0}
    case = Case(Protocol(name=PLANTED, description=PLANTED, source=PLANTED, caution=PLANTED, steps=[step], rule={}))
    channels = [channel.model_copy(update={"name": PLANTED, "unit": PLANTED}) for channel in case.info.channels]
    about = {"details": {PLANTED: PLANTED}, "remarks": (PLANTED,), "rig": Rig().changed(name=PLANTED, device=PLANTED)}
    info = StreamInfo(**dict(case.info) | about | {"channels": channels})
    model = json.loads((FROZEN / "model-2.json").read_text()) | {"name": PLANTED, "detector": PLANTED}
    model["card"] |= {"notes": [PLANTED], "participants": [hashlib.sha256(CODE.lower().encode()).hexdigest()[:12]]}
    own = [
        Field(name=NAME.lower(), is_rated=True),
        Field(name="site", kind="category", is_safe=True, other_columns=NAME),
        Field(name="ward", kind="category", choices=(NAME,)),
    ]
    facts = dict.fromkeys(["sex", "age", "group", "examiner", "comments", "started_at", PLANTED], PLANTED)
    guess = Decision(Subject.UNIT(name=PLANTED), PLANTED, PLANTED, True).stored()
    facts |= {"participant": CODE, "protocol": case.protocol.model_dump(), "fields": declaration(own)}
    facts |= {"reading": {"decisions": [guess], "warnings": [PLANTED]}}
    fault = Fault.UNIT_NOT_G(channel=PLANTED, unit=PLANTED)
    rating = Rating(rater=PLANTED, answers={"pas": 2, NAME.lower(): PLANTED})
    swallow_facts = {"bolus": "20310506", "consistency": f"thin {NAME}", "posture": DATE, "site": CODE, "ward": NAME}
    result = a.Result(outcome="inconclusive", reasons=[PLANTED, fault], classifier_used=False, measures={})
    items = [
        *(a.Fact(name=name, value=value) for name, value in facts.items()),
        Block(0, np.random.default_rng(0).normal(0, 0.001, (at(15), 2))),
        Gap(at(15), at(16), PLANTED),
        *case.marks[:1],
        *(mark(kind, 13, PLANTED, who=PLANTED, offset=PLANTED) for kind in ("note", "sync", "labelled", PLANTED)),
        mark("check", 1, PLANTED, cue="still", outcome=PLANTED),
        mark("void", 14, PLANTED),
        label(11, 12, id=PLANTED, rater=PLANTED, facts=swallow_facts, ratings=[rating], consensus=rating),
        a.AddedNote(id=PLANTED, at=1, text=f"{PLANTED} coughed"),
        a.AddedSign(id=PLANTED, kind=PLANTED, at=1),
        a.Dismissal(id=PLANTED, kind=PLANTED, onset=1, offset=2),
        a.BolusNote(id=PLANTED, start=at(10), void_reason=PLANTED),
        a.Answer(id=PLANTED, topic=PLANTED, about=PLANTED, value=True, by=PLANTED),
        a.Clip(id=PLANTED, path=f"/{NAME}/a.mp4", name=PLANTED, sync=[{"video_s": 0, "signal_s": 1}]),
        a.GivenResult(id=PLANTED, result=result, examiner=PLANTED),
        AnalysisStart(type(LAB_MODEL).model_validate(model), PLANTED, software=PLANTED),
        swallow(11).model_copy(update={"reason": fault, "faults": {"ap": fault}, "votes": {PLANTED: "safe"}}),
        event(PLANTED, 3, reason=Fault.MODEL_FAILED(error=PLANTED)),
    ]
    write_session(path, info, items, author=PLANTED)
    return path


def test_no_planted_name_code_date_or_path_leaves_nor_any_hash_of_one(run, folder, tmp_path):
    (folder / NAME).mkdir()
    original = planted_session(folder / NAME / f"{CODE} {DATE}.swallow")
    (folder / f"{NAME}.txt").write_text(PLANTED)
    said = share(run, tmp_path, "--with-voice")
    assert (said.status, "Left out 1 video" in said.err, f"{NAME}.txt" in said.err) == (0, True, True), said.err
    copy, dictionary = sorted((tmp_path / "out").rglob("*"))
    assert (bool(leaks(original)), leaks(copy, dictionary)) == (True, [])
    assert not re.search(rb"support_vectors|20\d\d-\d\d-\d\d|" + re.escape(tmp_path.name.encode()), copy.read_bytes())
    assert exam_of(copy).result.codes == exam_of(original).result.codes
    assert "| group | A code | group 01 |" in dictionary.read_text()
    assert os.name == "nt" or (tmp_path / "key.json").stat().st_mode & 0o077 == 0


def test_every_kind_of_row_and_every_field_has_a_decision(session_file):
    """If this fails, say in `rules.py` whether the new thing may leave. Until then it stays behind."""
    rules = Rules(Key(), SharedFields([], Key())).by_kind
    assert {*SUBJECTS.values(), a.Mark, a.Swallow, a.OtherEvent, AnalysisStart, Gap, StreamInfo} <= set(rules)
    for kind, changes in rules.items():
        names = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else kind.model_fields
        assert changes is None or set(changes) == set(names), kind
    with closing(sqlite3.connect(session_file)) as database:
        tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}
    bookkeeping = {"extent", "spare_stream", "sqlite_sequence"}
    assert tables - bookkeeping == {"stream", "gaps", "marks", "analyses", "results", "edits", "blocks"}


def test_a_copy_is_refused_if_a_row_that_stays_behind_would_change_its_result(tmp_path, monkeypatch):
    path = short_case().plus(a.AddedSign(kind="aspiration", at=at(10.5))).save(tmp_path / "a.swallow")
    listed = Rules._of_people
    monkeypatch.setattr(Rules, "_of_people", lambda self: listed(self) | {a.AddedSign: None})
    with pytest.raises(RecordingError, match="rests on something that may not leave"):
        copied(path)
    assert not (tmp_path / "copy.swallow").exists()


def test_an_older_analysis_does_not_take_a_damaged_ones_place_in_the_copy(tmp_path):
    path = short_case().save(tmp_path / "a.swallow")
    with Session(path) as session:
        session.add([AnalysisStart(load_model(), "stream")])
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE analyses SET model = '' WHERE id = 2")
    before, after = exam_of(path), exam_of(copied(path))
    assert (after.result.outcome, after.swallows) == (before.result.outcome, before.swallows)
    assert "notes_damaged" in after.result.codes


def test_a_guessed_clock_does_not_silence_the_model_in_the_copy(tmp_path):
    reading = {"decisions": [Decision(Subject.ROLE(name="t"), "time", "its shape", True).stored()]}
    path = sips("unsafe", "safe", "safe", "safe").with_lab_model().save(tmp_path / "a.swallow", reading=reading)
    assert exam_of(copied(path)).result.codes[0] == "unsafe_swallows"


@pytest.mark.slow
def test_a_copy_without_the_labs_model_keeps_its_verdicts_between_a_persons_edges(run, session_file):
    with Session(session_file) as session:
        review = Review(session, analyze(session, LAB_MODEL))
        review.store_analysis(review.exam.findings)
        for each in review.exam.swallows:
            review.change(each, onset=each.onset + 50)
    copy = copied(session_file)
    second = copied(Path(shutil.copy(copy, copy.with_name("first.swallow"))), overwrite=True)
    verdicts = [[s.judged for s in exam_of(path).swallows] for path in (session_file, second)]
    assert verdicts[0] == verdicts[1]
    assert {judged.verdict for judged in verdicts[1]} - {"undetermined"}
    assert "neither the model nor its accuracy" in exam_of(second).findings.model.evidence(["ap"])
    assert run("report", second, second.with_suffix(".pdf")).status == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", ["session-1", "session-1-reviewed", "session-2", "session-3", "session-4-no-sensor"])
def test_a_released_session_gives_the_same_result_and_its_models_hashes_reach_no_new_file(run, tmp_path, name):
    path = Path(shutil.copy(FROZEN / f"{name}.swallow", tmp_path))
    before, after = (exam_of(own) for own in (path, copied(path)))
    assert (after.result and after.result.codes) == (before.result and before.result.codes)
    assert [(s.verdict, s.label.pas) for s in after.swallows] == [(s.verdict, s.label.pas) for s in before.swallows]
    assert run("import", path, tmp_path / "imported.swallow").status == 0
    written = (tmp_path / "copy.swallow").read_bytes() + (tmp_path / "imported.swallow").read_bytes()
    assert not [hashed for hashed in before.findings.model.card.hashed_codes if hashed.encode() in written]


def test_codes_stay_the_same_through_the_key_and_differ_without_it(run, folder, tmp_path):
    def facts_in(out):
        found = []
        for path in (tmp_path / out).glob("*.swallow"):
            with Session(path) as copy:
                found.append((path.name, copy.participant, copy.facts["group"], copy.labels[0].ratings[0].rater))
        return set(found)

    def add(name, code, group, rater):
        case = short_case().plus(label(12, 13, rater=rater, pas=1))
        case.save(folder / f"{name}.swallow", participant=code, group=group, protocol=None)

    add("b", "P07", "Stroke", "Rater B")
    add("c", "sub-p7", "stroke", "rater  b")
    assert share(run, tmp_path, "--with-voice").status == 0
    first = facts_in("out")
    assert len(first) == 2
    assert len({own[1:] for own in first}) == 1
    add("a", "P01", "Control", "Rater A")
    assert share(run, tmp_path, "--with-voice").refuses("--force")
    assert share(run, tmp_path, "--with-voice", "--force").status == 0
    (added,) = facts_in("out") - first
    assert added[2:] == ("group 02", "rater 02")
    with Session(copied(folder / "a.swallow", key_file=tmp_path / "key.json")) as single:
        assert single.participant == added[1]
    (tmp_path / "key.json").unlink()
    assert share(run, tmp_path, "--with-voice", out="other").status == 0
    assert not {own[1] for own in facts_in("other")} & {added[1]}


@pytest.mark.slow
def test_agreement_and_evaluation_are_the_same_on_the_copy(run, cohort_folder, tmp_path):
    shutil.copytree(cohort_folder, tmp_path / "in", ignore=shutil.ignore_patterns("p[6-9]*"))
    rng = np.random.default_rng(0)
    for number, path in enumerate(sorted((tmp_path / "in").iterdir())):
        with Session(path) as session:
            raters = [("Rc", "Ra"), ("Rb", "Rc"), ("Ra", "Rb")][number % 3]
            rated = []
            for bolus, truth in enumerate(session.labels, start=1):
                ratings = [
                    Rating(rater=name, pas=max(1, truth.pas - k), onset=truth.onset + int(rng.integers(900)))
                    for k, name in enumerate(raters)
                ]
                ratings = [rating.with_answers({"remark": rating.rater}) for rating in ratings]
                rated.append(truth.changed(rater=raters[0], ratings=ratings, bolus=str(bolus + number % 2)))
            session.add([a.Fact(name="fields", value=declaration([Field(name="remark", is_rated=True)])), *rated])
    assert len(ss.deidentify(tmp_path / "in", tmp_path / "out", key=tmp_path / "key.json")) == 6
    agreements = [run("agreement", tmp_path / name, "--json").out for name in ("in", "out")]
    assert len(json.loads(agreements[0])["pairs"]) == 3
    assert re.sub(r"R[abc]", lambda found: f"rater 0{'abc'.index(found[0][1]) + 1}", agreements[0]) == agreements[1]
    before, after = (run("evaluate", tmp_path / name, "--json", "--channels", "ap").json for name in ("in", "out"))
    assert before == after
    assert "no bolus numbers" not in str(after["warnings"])


@pytest.mark.parametrize(("typed", "is_copied"), [(None, False), ("", False), ("n", False), ("y", True)])
def test_speech_is_asked_about_once_and_leaves_only_after_a_yes(run, folder, tmp_path, monkeypatch, typed, is_copied):
    for name in "ab":
        short_case().save(folder / f"{name}.swallow", protocol=None)
    asked = []
    monkeypatch.setattr("app.cli.terminal.has_person", lambda: typed is not None)
    monkeypatch.setattr("app.cli.terminal.ask", lambda question: asked.append(question) or typed)
    for said in (share(run, tmp_path), run("export", folder / "a.swallow", tmp_path / "c.swallow", "--deidentify")):
        assert said.status == 0 if is_copied else said.refuses("--with-voice")
    assert len(asked) == (0 if typed is None else 2)
    assert [(tmp_path / name).exists() for name in ("out", "key.json", "c.swallow")] == [is_copied] * 3


def test_a_video_leaves_only_when_asked_for_and_as_its_pictures_alone(run, folder, tmp_path):
    source = tmp_path / f"{NAME}.mkv"
    with av.open(str(source), "w") as file:
        file.metadata["title"] = PLANTED
        stream = file.add_stream("ffv1", rate=25, width=33, height=17, pix_fmt="bgr0")
        for picture in np.random.default_rng(0).integers(0, 255, (5, 17, 33, 3), np.uint8):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(picture, format="rgb24")))
        file.mux(stream.encode(None))
    clip = a.Clip(path=str(source), name=source.name, sync=[{"video_s": 0, "signal_s": 1}], frame_s=0.04)
    short_case().plus(clip).save(folder / "a.swallow", protocol=None)
    assert share(run, tmp_path, "--with-voice", out="without").status == 0
    assert not list((tmp_path / "without").glob("*.mp4"))
    assert "pictures are unchanged" in share(run, tmp_path, "--with-voice", "--with-video").err
    assert (bool(leaks(source)), leaks(*(tmp_path / "out").iterdir())) == (True, [])
    with Session(tmp_path / "out" / "no-code-001.swallow") as copy:
        (shared,) = copy.entries
    with closing(Video(source)) as original, closing(Video(shared.file_for(copy.path))) as video:
        assert video.times_s == pytest.approx(original.times_s)
        assert all(np.array_equal(video.frame(k), original.frame(k)) for k in range(5))


@pytest.mark.parametrize(
    ("out", "key", "cause"),
    [
        ("out", "out/key.json", "must not lie in"),
        ("in/out", "key.json", "lies within the other"),
        ("out", "in/a.swallow", "not a key file"),
        ("out", "key.csv", "JSON is written"),
    ],
)
def test_a_wrong_place_is_refused_before_anything_is_written(run, folder, tmp_path, out, key, cause):
    before = short_case().save(folder / "a.swallow", protocol=None).read_bytes()
    assert run("deidentify", folder, "--out", tmp_path / out, "--key", tmp_path / key, "--with-voice").refuses(cause)
    assert (list(tmp_path.glob("**/out")), (folder / "a.swallow").read_bytes()) == ([], before)


def test_a_bad_session_is_named_and_the_others_are_copied(run, folder, tmp_path):
    short_case().save(folder / "a.swallow", protocol=load_protocol("saliva-count").model_dump())
    (folder / "b.swallow").write_text("damaged")
    assert share(run, tmp_path, "--with-voice").refuses("b.swallow")
    assert exam_of(tmp_path / "out" / "no-code-001.swallow").protocol == load_protocol("saliva-count")
    with pytest.raises(ss.Error, match=r"b\.swallow"):
        ss.deidentify(folder, tmp_path / "again", key=tmp_path / "key.json", with_voice=True)


def test_a_later_batch_takes_no_earlier_copys_name(run, tmp_path):
    for month in ("jan", "feb", "jan"):
        (tmp_path / month).mkdir(exist_ok=True)
        if not (tmp_path / month / "visit.swallow").exists():
            short_case().save(tmp_path / month / "visit.swallow", participant="P07")
        options = ("--out", tmp_path / "out", "--key", tmp_path / "key.json", "--with-voice", "--force")
        assert run("deidentify", tmp_path / month, *options).status == 0
    files = json.loads((tmp_path / "key.json").read_text(encoding="utf-8"))["files"]
    assert [(name[-11:], Path(original).parent.name) for name, original in files.items()] == [
        ("001.swallow", "jan"),
        ("002.swallow", "feb"),
    ]


def test_a_copy_cannot_be_given_the_participants_own_code(run, tmp_path):
    path = short_case().save(tmp_path / "a.swallow", participant="P07")
    said = run("export", path, tmp_path / "b.swallow", "--deidentify", "--with-voice", "--participant", "p7")
    assert ("own code" in said.err, (tmp_path / "b.swallow").exists()) == (True, False)
