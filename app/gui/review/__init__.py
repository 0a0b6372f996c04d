"""The page for looking at, correcting and scoring a stored recording."""
