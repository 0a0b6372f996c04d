"""Label tables. `label_tables.py` is the way in, and `pipeline.py` puts the steps of reading one together."""
