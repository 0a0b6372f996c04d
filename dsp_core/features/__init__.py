"""Features of one swallow. `recipes.py` says how a swallow is cleaned before they are taken."""

from dsp_core.features.complexity import regularity_index
from dsp_core.features.lempel_ziv import lempel_ziv_complexity
from dsp_core.features.measures import (
    all_features,
    bandwidth,
    frequency_95,
    memory,
    peak_frequency,
    spectral_centroid,
    wavelet_energies,
)

__all__ = [
    "all_features",
    "bandwidth",
    "frequency_95",
    "lempel_ziv_complexity",
    "memory",
    "peak_frequency",
    "regularity_index",
    "spectral_centroid",
    "wavelet_energies",
]
