"""The swarms' heavy loops in C++, for a CPU. Each has a twin in PyTorch, which defines it and is tested against it.

One library serves every case and builds in seconds, where a tensor compiler needs a minute for each shape.
"""
