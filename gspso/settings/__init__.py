"""Typed settings. The defaults of a run and of each algorithm stand in conf/. No torch, no I/O."""
