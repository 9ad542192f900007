"""`make cuda-check`: what can be known of the CUDA kernels without a GPU. It leans on PyTorch's private parts."""
