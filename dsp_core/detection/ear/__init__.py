"""The ear names what sounds on one channel: `spectrum.py` describes each frame, and `network.py` judges it.

The weights depend on what `spectrum.py` gives, so train them again after any change to it. No constant is from the
papers.
"""
