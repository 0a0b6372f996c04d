"""Models and their files."""

from app import model_files
from app.research.classifiers.summaries import card_lines
from app.wording import counted
from models.safety import model_file
from swallowscope._evaluation import Evaluation
from swallowscope._messages import PathLike, as_path, plain_errors


class Model:
    """Classifies swallows as safe or unsafe. `train` and `load_model` make one.

    Attributes
    ----------
    name : str
        Shown beside its verdicts.
    recipe : str
        How a swallow is cleaned and measured for it, such as "hrca2".
    trained_on : {"real", "simulated", "unstated"}
        What kind of swallows it learned from. "simulated" if any one was.
    card : str
        What it learned from, and how well it did.
    evaluation : Evaluation or None
        The cross-validation from `train`. None for a loaded model, whose `card` has the main figures.
    """

    def __init__(self, stored: model_file.Model, evaluation: Evaluation | None = None) -> None:
        self._stored = stored
        self.name: str = stored.name
        self.recipe: str = stored.recipe
        self.trained_on: str = stored.card.trained_on
        self.card: str = "\n".join([stored.evidence(stored.classifiers[0].roles), *card_lines(stored)])
        self.evaluation: Evaluation | None = evaluation

    def __repr__(self) -> str:
        card = self._stored.card
        learned = f"{counted(card.swallows, 'swallow')} of {counted(card.participants, 'participant')}"
        return f"<Model {self.name} | {learned} | {self.trained_on} data>"

    def save(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write it as JSON, for `load_model`, the commands and the window.

        Parameters
        ----------
        path : str or Path
            The file to write.
        overwrite : bool
            Whether to replace a file that is there.
        """
        with plain_errors():
            model_files.save_model(self._stored, as_path(path), overwrite=overwrite)


def load_model(path: PathLike | None = None) -> Model:
    """Read a model's file. It is data, never a pickle, so reading one runs no code.

    Parameters
    ----------
    path : str or Path, optional
        By default the bundled model, which learned from simulated swallows.

    Examples
    --------
    >>> print(ss.load_model("ward.json").card)
    """
    with plain_errors():
        return Model(model_files.load_model(None if path is None else as_path(path)))


def as_model(model: Model | PathLike | None) -> model_file.Model:
    return (model if isinstance(model, Model) else load_model(model))._stored
