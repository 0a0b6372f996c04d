"""Rebuild the bundled ear: `python -m app.research.ear RECORDINGS`. This is for developers, and needs PyTorch."""
