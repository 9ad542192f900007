"""Runs the parts of one study as processes here, or as a Slurm job array. They talk through files alone."""
