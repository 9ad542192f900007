"""What a search has found: the validator, progress, results and statistics. No torch, no I/O."""
