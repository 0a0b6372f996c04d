"""Figures are made without pyplot, which would load a window toolkit."""

from typing import TYPE_CHECKING

from swallowscope._messages import NOTHING_TO_OVERWRITE, Error, PathLike, as_path, plain_errors

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def finished(figure: "Figure", path: PathLike | None, overwrite: bool) -> "Figure":
    """Return the figure, saved if there is a path, and able to show itself in a notebook."""
    from app.research.plots import figure_bytes, save_figure

    if overwrite and path is None:
        raise Error(NOTHING_TO_OVERWRITE)
    vars(figure)["_repr_png_"] = lambda: figure_bytes(figure, dpi=100)
    if path is not None:
        with plain_errors():
            save_figure(figure, as_path(path), overwrite=overwrite)
    return figure
