"""Two processes that edit one session at the same instant. The tests and the benchmark share this."""

import multiprocessing
import shutil
from collections import Counter

from app.exam.rater import Rater
from app.exam.review import Review
from app.screening.analysis import stored_findings
from app.session.reader import Session
from app.session.recording import RecordingError
from tests.support.damage import one_sip

_SCORES = {"R1": 8, "R2": 1}
_WAYS = ("rate", "score", "add", "comment")


def edit_at_once(folder, pairs):
    """Make that many pairs of edits, and count those that were saved, refused, lost or made a swallow two."""
    original = one_sip().save(folder / "original.swallow")
    paths = [folder / f"{k}.swallow" for k in range(pairs)]
    for path in paths:
        shutil.copy(original, path)
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(len(_SCORES))
    answers = context.Queue()
    editors = [context.Process(target=_edit_all, args=[paths, name, barrier, answers]) for name in _SCORES]
    for editor in editors:
        editor.start()
    saved = dict(answers.get(timeout=600) for _ in editors)
    for editor in editors:
        editor.join()
    counts = Counter()
    for k, path in enumerate(paths):
        with Session(path) as session:
            counts["doubled"] += len(session.labels) > 1
            for name in _SCORES:
                is_there = _is_there(session, _WAYS[k % len(_WAYS)], name)
                counts["refused" if not saved[name][k] else "saved" if is_there else "lost"] += 1
    return +counts


def _edit_all(paths, name, barrier, answers):
    saved = []
    for k, path in enumerate(paths):
        with Session(path) as session:
            review = Review(session, stored_findings(session))
            review.author = name
            barrier.wait(60)
            try:
                _edit(review, _WAYS[k % len(_WAYS)], name)
                saved.append(True)
            except RecordingError as error:
                saved.append(False if "Someone else" in str(error) else str(error))  # any other error counts as a loss
    answers.put((name, saved))


def _edit(review, way, name):
    if way == "rate":
        rater = Rater(review, name, is_blind=True)
        rater.score(rater.exam.swallows[0], _SCORES[name])
    elif way == "score":
        review.score(review.exam.swallows[0], _SCORES[name])
    elif way == "add":
        review.add_swallow(3000, 4000)
    else:
        review.set_facts(comments=name)


def _is_there(session, way, name):
    if way == "comment":
        return session.facts.get("comments") == name
    if way == "add":
        return any(label.rater == name for label in session.labels)
    return any((rating := label.rating_by(name)) and rating.pas == _SCORES[name] for label in session.labels)
