"""Swallowing accelerometry from Python: read a recording, find its swallows, and train and evaluate a model.

>>> import swallowscope as ss
>>> result = ss.analyze(ss.simulate(seed=3, seconds=20))
>>> result.swallows[["onset_s", "offset_s", "verdict"]]

Research software, not a medical device. Warnings go to the logger named `swallowscope`.
"""

from swallowscope._shadowing import check_not_shadowed

check_not_shadowed()

from importlib.metadata import version

from swallowscope._analysis import Result, analyze
from swallowscope._cohorts import features
from swallowscope._evaluation import Evaluation
from swallowscope._messages import Error
from swallowscope._models import Model, load_model
from swallowscope._recordings import Recording, from_array, read, simulate
from swallowscope._sharing import deidentify
from swallowscope._training import evaluate, train

__version__: str = version("swallowscope")
__all__ = [
    "Error",
    "Evaluation",
    "Model",
    "Recording",
    "Result",
    "__version__",
    "analyze",
    "deidentify",
    "evaluate",
    "features",
    "from_array",
    "load_model",
    "read",
    "simulate",
    "train",
]
del check_not_shadowed, version
