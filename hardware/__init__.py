"""Where samples come from: the NI device, the simulator and replay, behind one interface.

No name here is public yet: scripts use the commands.
"""
