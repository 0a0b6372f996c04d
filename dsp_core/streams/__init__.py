"""What the streaming stages are built from: a filter, a resampler and a window on the recent past."""
