"""The steps of reading a label table. `app.recordings.label_tables` puts them together."""
