"""Watch the raw signal for faults, as it arrives and over a whole recording."""
