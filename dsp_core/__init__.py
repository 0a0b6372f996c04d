"""Arrays in, arrays out. The public names are these two, and those of `dsp_core.features`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dsp_core.cleaning.denoising import denoise
    from dsp_core.cleaning.detrending import remove_trend

__all__ = ["denoise", "remove_trend"]

_HOMES = {"denoise": "dsp_core.cleaning.denoising", "remove_trend": "dsp_core.cleaning.detrending"}


def __getattr__(name: str) -> Any:
    """Import numba on first use, so that commands which need no kernel start quickly."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
