"""What names a sound: the trained detector of a lab, its training and its file."""
