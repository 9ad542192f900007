"""The case as tensors: reservoirs, commitment, repair, dispatch, profit and random streams. No I/O."""
