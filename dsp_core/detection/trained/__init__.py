"""A detector that a lab has trained: `ticks.py` measures, `context.py` describes each moment, and `finder.py` decides.

Detector files depend on what the first two give, so that never changes. No constant is from the papers.
"""
