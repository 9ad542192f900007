"""Numbers that only keep a division by 0 away. Each lies far below what it is added to or compared with."""

TINY = 1e-9
"""For MW and MWh."""
