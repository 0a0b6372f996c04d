"""A training, evaluation or update of a model: the account that is kept of it, with its plots.

Accounts name recordings and participants, so they stay out of the model's file, which a lab may pass on.
"""

import hashlib
import json
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from app.documents import read_document
from app.exchange.spreadsheet import write_sheet
from app.files import app_folder, draft_of, make_folder, unused_path, write_text
from app.research.classifiers.summaries import evaluation_lines
from app.wording import counted
from dsp_core.errors import UserError
from hardware.options import Phrase
from models.safety.model_file import DEFAULT_DETECTOR, Evaluation, Model

Task = Literal["train", "evaluate", "update"]

FILE_HEADER = ["File", "Outcome", "Swallows used", "Notes"]
SWALLOW_HEADER = ["File", "Participant", "At (s)", "PAS", "Why it was left out"]

_FORMAT_VERSION = 2  # the notes of version 1 are in the command line's words
_SOURCES = {"simulated": "simulated swallows", "real": "real swallows", "unstated": "swallows of unstated origin"}
_DONE = {"train": "Trained", "evaluate": "Evaluated", "update": "Updated"}


@dataclass(frozen=True)
class Refusal:
    """Why the data could not be used, with a row for each of its files."""

    problem: str
    files: list[list[str]]


class Run(BaseModel):
    format: Literal["swallowscope-run"] = "swallowscope-run"
    version: int = _FORMAT_VERSION
    task: Task
    made_at: datetime
    data: str  # the folder or table
    cautions: list[str]
    notes: list[str]
    evaluation: Evaluation | None = None
    files: list[list[str]]
    swallows_left_out: list[list[str]]

    @property
    def title(self) -> str:
        return f"{_DONE[self.task]} {self.made_at:%Y-%m-%d %H:%M}, on {self.data}"


def save_training_run(model: Model, run: Run, plots: dict[str, bytes]) -> None:
    """Save a run and its plots in the model's folder of runs. `plots` are one figure in each format, by suffix."""
    path = unused_path(make_folder(_folder_of(model)), f"{run.made_at:%Y-%m-%d_%H%M%S}", ".json")
    for suffix, content in plots.items():
        with draft_of(path.with_suffix(suffix), overwrite=True) as draft:
            draft.write_bytes(content)
    write_text(path, run.model_dump_json() + "\n", overwrite=False)


def load_training_runs(model: Model) -> tuple[dict[Path, Run], list[str]]:
    """Return the model's saved runs by their files, newest first, and what is wrong with any that cannot be read."""
    runs = {}
    problems = []
    for path in _folder_of(model).glob("*.json"):
        try:
            runs[path] = _upgraded(read_document(Run, path, UserError, _FORMAT_VERSION))
        except UserError as error:
            problems.append(str(error))
    return dict(sorted(runs.items(), key=lambda item: item[1].made_at.timestamp(), reverse=True)), problems


def copy_plots(run_file: Path, target: Path) -> None:
    """Copy a run's plots to `target`, in the format that its name ends in."""
    from app.research.plots import check_figure_name  # Matplotlib loads slowly

    check_figure_name(target)
    with draft_of(target, overwrite=True) as draft:
        draft.write_bytes(run_file.with_suffix(target.suffix.lower()).read_bytes())


def write_lists(run: Run, target: Path) -> None:
    """Write the files, then the swallows that were left out, as one table."""
    rows = [dict(zip(FILE_HEADER, cells, strict=True)) for cells in run.files]
    rows += [dict(zip(SWALLOW_HEADER, cells, strict=True)) for cells in run.swallows_left_out]
    write_sheet(target, [*FILE_HEADER, *SWALLOW_HEADER[1:]], rows, overwrite=True)


def cautions_on(model: Model, run: Run | None) -> list[str]:
    """Return what the scores must not be read without."""
    cautions = [model.notice] if model.card.trained_on == "simulated" else []
    if run is None and model.revision > 1:
        cautions.append("These scores are those of revision 1.")
    return cautions + (run.cautions if run else [])


def notes_on(model: Model, run: Run | None, evaluation: Evaluation | None) -> list[str]:
    """Return what the model learned from, how it was scored, and what the run had to say."""
    card = model.card
    finder = "the default detector" if model.detector == DEFAULT_DETECTOR else f"the detector {model.detector}"
    learned = (
        f"It learned from {card.swallows} {_SOURCES[card.trained_on]} of "
        f"{counted(card.participants, 'participant')}; {card.unsafe_swallows} were unsafe "
        f"(PAS {card.unsafe_from_pas} or more). They were found by {finder}, and cleaned by the recipe {model.recipe}."
    )
    method = evaluation_lines(evaluation) if evaluation else []
    of_run = run.notes if run else []
    if run and run.task == "evaluate":
        return [*of_run, *method, learned, model.notice]
    return list(dict.fromkeys([learned, *method, *of_run, *card.notes, model.notice]))


def _upgraded(run: Run) -> Run:
    return run if run.version > 1 else run.model_copy(update={"notes": list(map(Phrase.from_stored, run.notes))})


def _folder_of(model: Model) -> Path:
    """Return the folder of a model's runs, named by a hash of its content.

    Its runs thus follow it to another name or place, and never pass to another model.
    """
    content = model.model_dump_json(exclude_defaults=True, exclude={"version"})
    if hashed := model.card.hashed_codes:  # as it stood in the release that made the folder
        listed = f'"participants":{json.dumps(hashed, separators=(",", ":"))}'
        content = content.replace(f'"participants":{len(hashed)}', listed).replace(',"predates_fingerprints":true', "")
    return app_folder("training") / hashlib.sha256(content.encode()).hexdigest()[:16]
