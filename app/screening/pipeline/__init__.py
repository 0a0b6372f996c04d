"""The engine and its parts: blocks of samples in; swallows, verdicts and other events out."""
