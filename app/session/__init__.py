"""The session file and what it holds: a recording and its annotations."""
