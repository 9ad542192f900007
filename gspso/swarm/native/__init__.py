"""The swarms' heavy loops in C++, for a CPU and for CUDA. Each has a twin in PyTorch, which defines it.

One build serves every case and takes seconds, where a tensor compiler needs a minute for each shape. The files that
build do not import torch, and so can work while it loads.
"""
