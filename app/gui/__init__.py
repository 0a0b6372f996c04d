"""The window. It draws and asks; the work is done by the packages below it."""
