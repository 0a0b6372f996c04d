"""Copies of sessions that name nobody, and give the same results."""
