"""The recipes' names, apart from their code so that a command's help loads no kernel."""

from typing import Literal, get_args

Recipe = Literal["hrca2", "nikjoo", "hrca"]

RECIPES: tuple[Recipe, ...] = get_args(Recipe)
DEFAULT_RECIPE: Recipe = "hrca2"
UNEQUAL_GAIN = ("nikjoo", "hrca")  # these leave M-L 2.7 times as large as the other axes
