"""The case as tensors, and what the searches share: profit, dispatch, foraging and random streams. No I/O."""
