"""Builds each kernel to machine code, with the first launch settings that Inductor would try."""

from pathlib import Path

import triton
from torch._inductor.runtime import triton_heuristics
from triton.backends.compiler import GPUTarget
from triton.compiler import ASTSource

from benchmarks.cuda_check.kernels import loaded, sources
from benchmarks.cuda_check.steps import Kind

ARCHITECTURES, WARP_SIZE = (80, 90), 32


def build(_kind: Kind, folder: Path) -> dict[str, object]:
    def without_tuning(size_hints: object, configs: list, triton_meta: dict, **_: object) -> object:
        return lambda function: (function, configs[0], triton_meta)

    triton_heuristics.cached_autotune = without_tuning
    kernels = [loaded(name, source, folder) for name, source in sources(folder).items()]
    assert kernels, "the code holds no kernel"
    found: dict[str, object] = {"kernels": len(kernels)}
    for architecture in ARCHITECTURES:
        size = 0
        for function, launch, meta in kernels:
            source = ASTSource(function, meta["signature"], meta["constants"] | launch.kwargs, meta["configs"][0])
            options = {"num_warps": launch.num_warps, "num_stages": launch.num_stages}
            size += len(triton.compile(source, GPUTarget("cuda", architecture, WARP_SIZE), options).asm["cubin"])
        found[f"sm_{architecture}, kB"] = round(size / 1e3)
    return found
