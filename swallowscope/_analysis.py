"""Find and classify the swallows of one recording."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from app.exam.analysing import Replies, examine_by_steps, steps_for
from app.exam.exam import Exam
from app.exam.protocol import load_protocol
from app.reports.as_json import question_json
from app.reports.phrases import result_notes
from app.screening import analysis
from app.wording import counted
from swallowscope._figures import finished
from swallowscope._messages import Error, PathLike, name_or_path, plain_errors, report
from swallowscope._models import Model, as_model
from swallowscope._recordings import Recording, read

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SWALLOW_COLUMNS = {
    "onset_s": float,
    "offset_s": float,
    "decided_s": float,
    "verdict": object,
    "reason": object,
    "p_unsafe": float,
    "cough_after": bool,
    "code": object,
}
_EVENT_COLUMNS = ["kind", "onset_s", "offset_s", "reason", "after_swallow", "code"]


class Result:
    """What `analyze` found. Times are seconds from the first sample.

    Attributes
    ----------
    swallows : DataFrame
        A row for each detected swallow: onset_s, offset_s, decided_s, verdict (safe, unsafe or undetermined), reason
        (why it is undetermined), p_unsafe (at equal priors, so not a person's risk) and cough_after.
    features : DataFrame
        The same rows, with a column for each feature, such as ap_variance.
    other_events : DataFrame
        Coughs, possible coughs and swallows, speech, movement and noise: kind, onset_s, offset_s, reason,
        after_swallow and code.
    outcome : {"refer", "no_sign", "inconclusive"} or None
        The protocol's result, with any corrections that the session holds. None without a protocol.
    reasons : list of str
        For that outcome.
    codes : list of str
        A stable name for each reason, in order. The reasons may be reworded.
    questions : list of dict
        The doubts that a person can lift, each with its name, its text, what it takes, and any answer. Give `analyze`
        the replies as `answers`.
    measures : dict
        The protocol's figures, such as swallows and ml_per_s.
    notes : list of str
        What must stand beside these results: what the model knows, and the protocol's rule and limits.
    warnings : list of str
        What had to be guessed or left out, such as a gap in the signal.
    """

    def __init__(self, recording: Recording, exam: Exam) -> None:
        self._recording = recording
        self._exam = exam
        findings = exam.findings
        swallows = [findings.swallow_json(swallow) for swallow in findings.swallows]
        others = [findings.other_json(event) for event in sorted(findings.others, key=lambda event: event.onset)]
        self.swallows: pd.DataFrame = pd.DataFrame(swallows, columns=list(_SWALLOW_COLUMNS)).astype(_SWALLOW_COLUMNS)
        self.features: pd.DataFrame = pd.DataFrame([swallow.features for swallow in findings.swallows])
        self.other_events: pd.DataFrame = pd.DataFrame(others, columns=_EVENT_COLUMNS)
        self.outcome: str | None = exam.result.outcome if exam.result else None
        self.reasons: list[str] = list(map(str, exam.result.reasons)) if exam.result else []
        self.codes: list[str] = exam.result.codes if exam.result else []
        self.questions: list[dict[str, Any]] = [question_json(ask, exam.rate_hz) for ask in exam.asks]
        self.measures: dict[str, Any] = dict(exam.result.measures) if exam.result else {}
        self.notes: list[str] = [findings.model.notice, *result_notes(exam)]
        warnings = (f"{recording.name}: {warning}" for warning in exam.warnings)
        self.warnings: list[str] = report(warnings, known=recording.warnings)

    def __repr__(self) -> str:
        parts = [self._recording.name, counted(len(self.swallows), "swallow"), self.outcome]
        if self._exam.findings.model.card.trained_on == "simulated":
            parts.append("simulated model")
        return f"<Result {' | '.join(filter(None, parts))}>"

    def plot(self, path: PathLike | None = None, *, overwrite: bool = False) -> "Figure":
        """Draw each channel's raw trace, with the swallows shaded and other events marked.

        Parameters
        ----------
        path : str or Path, optional
            Also save it, as .png, .pdf or .svg.
        overwrite : bool
            Whether to replace a file that is there.

        Returns
        -------
        matplotlib.figure.Figure
            Seconds run along it, and each channel is in its own unit.

        Examples
        --------
        >>> ss.analyze(ss.simulate(seconds=20)).plot("swallows.png")
        """
        from app.research.recording_plot import recording_figure

        with plain_errors(), self._recording._source() as opened:
            return finished(recording_figure(opened, self._exam), path, overwrite)


def analyze(
    recording: Recording | PathLike,
    *,
    model: Model | PathLike | None = None,
    detector: PathLike = "stream",
    protocol: PathLike | None = None,
    starts: float | Sequence[float] | None = None,
    listened: bool = False,
    left_ml: float | None = None,
    answers: Mapping[str, str | float | bool] | None = None,
    mapping: PathLike | None = None,
) -> Result:
    """Find and classify swallows, with the engine that screens at the bedside. It changes no file.

    Parameters
    ----------
    recording : Recording, str or Path
        A path is read with the defaults of `read`.
    model : Model, str or Path, optional
        By default the bundled one, which learned from simulated swallows: its verdicts say nothing about a person.
    detector : str or Path
        A name, such as "stream" or "cmeans", or a detector's file.
    protocol : str or Path, optional
        A name, such as "sip-screen" or "timed-water", or a file. By default that which a session was recorded by.
    starts : float or list of float, optional
        The time at which each of the protocol's steps starts, in seconds.
    listened : bool
        That a person listened for signs throughout, and marked all that they heard. It matters only where no channel
        could have shown a cough.
    left_ml : float, optional
        What was left in the cup. Without it, a timed drink cannot pass.
    answers : dict, optional
        Replies to the result's other `questions`, by name, such as {"count": 4, "sign_in_text": False}.
    mapping : str or Path, optional
        How to read a path, as for `read`.

    Returns
    -------
    Result
        Its `swallows` and `features` are DataFrames with a row for each swallow. Times are in seconds.

    Examples
    --------
    >>> result = ss.analyze(recording, protocol="saliva-count", starts=[5])
    >>> result.outcome, result.measures["swallows"]
    """
    if not isinstance(recording, Recording | str | os.PathLike):
        raise TypeError(f"analyze takes a Recording or a path, not {type(recording).__name__}. Use from_array first.")
    if starts is not None and protocol is None:
        raise Error("starts gives the times of a protocol's steps. Name one with protocol=.")
    if mapping is not None and isinstance(recording, Recording):
        raise Error("A Recording has been read already. Give mapping= to read, or give analyze a path.")
    if not isinstance(listened, bool | np.bool_):
        raise TypeError(f"listened takes True or False, not {listened!r}.")
    replies = Replies(bool(listened), None if left_ml is None else float(left_ml), answers or {})
    classifier = as_model(model)
    recording = recording if isinstance(recording, Recording) else read(recording, mapping=mapping)
    with plain_errors(), recording._source() as opened:
        if opened.info.is_counted_by_person and (model is not None or detector != "stream"):
            raise Error("model= and detector= have no effect on a session that holds no signal. Leave them out.")
        chosen = None if protocol is None else load_protocol(os.fspath(protocol))
        starts_s = [] if starts is None else [float(start) for start in np.ravel(starts)]
        if chosen and chosen.steps and not starts_s:
            raise Error("protocol= needs starts=: the time at which each step starts, in seconds, such as [5, 20.5].")
        steps = steps_for(opened, chosen, starts_s)
        findings = analysis.analyze(opened, classifier, detector=name_or_path(detector))
        return Result(recording, examine_by_steps(opened, findings, steps, replies))
