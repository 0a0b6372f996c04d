"""Feature tables, training and evaluation, statistics, and the report."""
