"""The schema of a case, its scenarios, and why one is infeasible. No torch, no I/O."""
