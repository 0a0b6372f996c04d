"""A screening as it happens: the threads that record, analyse and feed the display."""
