"""The session file, and the formats that are read and written."""
