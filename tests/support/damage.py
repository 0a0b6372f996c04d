"""Damage sessions at seeded places, and see what becomes of them. The tests and the benchmark share this."""

import random
import shutil
import sqlite3
import traceback
from collections import Counter
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from app.exchange.opening import open_recording
from app.research.describing import describe, own_exam
from app.session.annotations import AddedNote
from app.session.reader import Session
from app.session.recording import RecordingError
from tests.support.exams import Case, event, label, left, mark, own_protocol, swallow

FROZEN = Path(__file__).parents[1] / "frozen"

_PAGE = 4096
_READING = {"decisions": [{"subject": "rate", "value": "1000 Hz", "source": "its header", "is_guess": False}]}


def sql(path, *statements):
    """Run statements as another program would, past the guards on what is append-only."""
    with closing(sqlite3.connect(path)) as database, database:
        for (trigger,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f"DROP TRIGGER {trigger}")
        return [database.execute(statement).fetchall() for statement in statements][-1]


def replace_bytes(path, old, new):
    content = path.read_bytes()
    assert old in content
    path.write_bytes(content.replace(old, new, 1))


def one_sip():
    return Case(own_protocol([{"iddsi": 0}]), [swallow(11)], pace_s=4)


def sessions_in(folder):
    """One that passes, and four that each refer by a single row."""
    slow = Case("timed-water", [swallow(11 + 2 * k, seconds=0.5) for k in range(9)], pace_s=19).plus(left(0))
    cases = {
        "passes": one_sip().plus(label(11, 12, pas=1)),
        "scored": one_sip().plus(label(11, 12, pas=1), label(11, 12, pas=5, id="last")),
        "cough-found": one_sip().plus(event("cough", 13)),
        "cough-marked": one_sip().plus(mark("cough", 13.5)),
        "slow-drink": slow,
    }
    return [case.save(folder / f"{name}.swallow", reading=_READING) for name, case in cases.items()]


def upgraded_in(folder):
    path = Path(shutil.copy(FROZEN / "session-3.swallow", folder / "upgraded.swallow"))
    with Session(path) as session:
        session.add([AddedNote(at=1, text="a note")])
    return path


def damaged(content, moves):
    """The content with a bit flipped, a page lost or its end cut. Most flips hit rows and page headers, not samples."""
    content = bytearray(content)
    how = moves.choices(["row", "page header", "first page", "anywhere", "cut", "page"], [50, 15, 15, 5, 10, 5])[0]
    page = _PAGE * moves.randrange(min(12, len(content) // _PAGE))
    if how == "cut":
        return content[: int(len(content) * moves.random() ** 2)]
    if how == "page":
        other = _PAGE * moves.randrange(len(content) // _PAGE)
        content[page : page + _PAGE] = moves.choice([bytes(_PAGE), content[other : other + _PAGE]])
        return content
    if how == "row":
        at = page + moves.choice([k for k in range(_PAGE) if content[page + k]])
    elif how == "first page":
        at = moves.choice([moves.randrange(130), moves.randrange(_PAGE // 2, _PAGE)])
    else:
        at = page + moves.randrange(24) if how == "page header" else moves.randrange(len(content))
    content[at] ^= 1 << moves.randrange(8)
    return content


def seen_in(path):
    """The outcome, whether damage is told of, all that the session says, and its samples."""
    with open_recording(path) as session:
        exam = own_exam(session)
        describe(session, exam)
        analyses = [session.analysis(number) for number in session.analysis_numbers()]
        stored = [each and (each.start.model.model_dump(), each.start.detector, each.results) for each in analyses]
        said = (session.info, session.interrupted, session.marks, session.history(), stored, session.gaps())
        is_told = bool(session.damaged) or any("damaged" in each for each in (*session.warnings, *map(str, said[-1])))
        return exam and exam.result and exam.result.outcome, is_told, said, session.array(0, 100_000)


def trial(path, whole):
    """What became of a damaged session: it was refused, harmless or told of, or else how it went wrong."""
    try:
        outcome, is_told, said, samples = seen_in(path)
        if outcome == "no_sign" and (is_told or whole[0] != "no_sign"):
            return "passed"
        if not is_told:
            return "harmless" if said == whole[2] and np.array_equal(samples, whole[3], equal_nan=True) else "unseen"
        kept = ~np.isnan(samples)
        if not np.array_equal(samples[kept], whole[3][: len(samples)][kept]):
            return "wrong samples"
        with Session(path) as session, suppress(RecordingError):
            session.add([AddedNote(at=1, text="a note"), mark("note", 1), event("noise", 1)])
        with Session(path) as session:
            session.gaps()
            return "told" if session.damaged else "laundered"
    except RecordingError:
        return "refused"
    except Exception:
        traceback.print_exc()
        return "traceback"


def run_trials(originals, seeds):
    """Count what became of the sessions, one trial a seed."""
    wholes = [(path.read_bytes(), seen_in(path)) for path in originals]
    counts = Counter()
    for seed in seeds:
        content, whole = wholes[seed % len(wholes)]
        path = originals[0].with_name(f"damaged-{seed}.swallow")
        path.write_bytes(damaged(content, random.Random(seed)))
        counts[trial(path, whole)] += 1
        path.unlink()
    return counts
