"""Drives a search on a device: chunks of trials, memory, and stopping."""
