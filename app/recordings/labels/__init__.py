"""The steps of reading a label table. `app.recordings.labels.label_tables` puts them together."""
