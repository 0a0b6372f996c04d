"""Where samples come from: sensors, and every kind of source behind one interface.

No name here is public yet: scripts use the commands.
"""
