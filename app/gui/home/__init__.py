"""The first page: start a recording, or find a session in the study's table."""
