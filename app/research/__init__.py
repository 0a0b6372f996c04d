"""Feature tables, training and evaluation, calibration, statistics and their plots."""
