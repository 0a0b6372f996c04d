"""Train detectors on labelled recordings, and score them."""
