"""Features of one swallow. `recipes.py` says how a swallow is cleaned before they are taken."""

from dsp_core.features.complexity import regularity_index
from dsp_core.features.lempel_ziv import lempel_ziv_complexity
from dsp_core.features.measures import all_features, bandwidth, spectral_centroid

__all__ = ["all_features", "bandwidth", "lempel_ziv_complexity", "regularity_index", "spectral_centroid"]
