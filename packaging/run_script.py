"""Frozen beside the program only while a build is checked, to run a script with nothing but the build's contents."""

import runpy
import sys
from multiprocessing import freeze_support

freeze_support()
runpy.run_path(sys.argv[1], run_name="__main__")
