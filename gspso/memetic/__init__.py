"""A small swarm of commitments and storage schedules, improved by dynamic programmes. No I/O.

Tensors are [trial, particle, ..., hour] and float64, unless a docstring says otherwise.
"""
