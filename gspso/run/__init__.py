"""Runs a search from start to end: devices, batches, bounds, validation, and the command's job."""
