"""From scored swallows to a trained, evaluated classifier."""
