"""The computer's sound system, through PortAudio.

A stalled sound server blocks every call to PortAudio, even its import and the interpreter's exit. So only `jobs`
touches it, and each job runs in a child process that can be killed.
"""
