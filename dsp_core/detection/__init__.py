"""Find swallows, speech, coughs and movement in a stream. `detector.py` shows how the stages join."""
