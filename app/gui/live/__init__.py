"""The page that shows a recording as it happens: bedside, VFSS, demo or replay."""
