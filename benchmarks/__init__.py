"""Measurements; docs/performance.md and docs/results.md gives the method and the current figures."""
