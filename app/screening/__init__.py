"""The engine (blocks in, events out), live screening, protocols and the session result."""
