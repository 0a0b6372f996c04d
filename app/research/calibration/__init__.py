"""Measure a rig's own noise, and its sensor's offset and sensitivity."""
