"""From a particle to a schedule, which the paper leaves open: `plain.py` and `economic.py` are the two ways."""
