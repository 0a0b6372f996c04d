"""What a file's columns of numbers mean: their clock, rate, roles and units. `table.py` joins the steps."""
