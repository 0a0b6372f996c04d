"""Reading a board that prints numbers: its port, its lines, their rate, and their places in time."""
