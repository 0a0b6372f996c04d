"""Find swallows and other events. `detector.py` joins the steps of the default detector, which are, in order:

frames     each axis as band powers, 50 times a second. One such moment is a frame
rest       the resting level of each band, against which all else is measured
sounds     coughs and speech
activity   how far the neck's movement stands above rest
bursts     where a stretch of activity begins and ends
preview    an early look at the newest frames
kinds      what a burst was

The papers publish no constant for any of this. Ours stand at the top of the file that uses them, each with its unit
and reason, under a heading that gives its evidence. "Chosen by judgement" means that a value was picked with the
simulator, generated bursts and a few public recordings in view, and has been measured only as a part of the whole
detector (see docs/measurements.md). A name that ends in _FRAMES counts frames of 20 ms, and _TICKS tenths of a second.
"""
