"""The papers' statistics: rest, head motion, and comparisons between channels and groups."""
