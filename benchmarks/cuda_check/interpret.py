"""Runs Inductor's CUDA code on CPU tensors, in Triton's interpreter, and compares it with the eager step."""

import json
import re
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch
import triton
from torch import Tensor

from benchmarks.cuda_check.kernels import loaded
from benchmarks.cuda_check.steps import Kind, step_at
from gspso.model.nested import tensors_in

# The step in which the particles are born, and one in which they move.
ITERATIONS = (0, 3)
# Relative to a tensor's largest value. The two add in different orders, in float32.
TOLERANCE = 1e-4
LARGEST_BLOCK = 256
ON_THE_CPU = {
    r"async_compile\.triton\(": "interpreted(",
    r"async_compile\.wait\(globals\(\)\)": "",
    r"empty_strided_cuda\(\(": "empty_strided_cpu((",
    r"torch\.cuda\._DeviceGuard\(0\)": "torch.no_grad()",
    r"torch\.cuda\.set_device\(0\)|get_raw_stream\(0\)": "None",
}
# NVIDIA's library of functions exists only as machine code. These are Triton's own, looked up once it has begun.
LIBDEVICE = SimpleNamespace(
    isnan=lambda x: x != x,
    exp=lambda x: triton.language.exp(x),
    rsqrt=lambda x: triton.language.rsqrt(x),
)


def _interpreted(name: str, source: str, folder: Path) -> SimpleNamespace:
    """Stands in for Inductor's launcher, which would time several block sizes on the card."""
    kernel = loaded(name, re.sub(r"@triton_heuristics\..*?\n\)\n", "", source, flags=re.DOTALL), folder)
    kernel.fn.__globals__["libdevice"] = LIBDEVICE

    def run(*arguments: Any, stream: None) -> None:
        named, blocks, grid = dict(zip(kernel.arg_names, arguments, strict=False)), {}, []
        for axis in ("x", "y", "z", "r0_"):
            if f"{axis.upper()}BLOCK" in kernel.arg_names:
                count = named[f"{axis}numel"]
                # A kernel without a mask counts on blocks that divide its size.
                fitting = count & -count if f"{axis}mask = tl.full" in source else triton.next_power_of_2(count)
                blocks[f"{axis.upper()}BLOCK"] = block = min(fitting, LARGEST_BLOCK)
                grid += [triton.cdiv(count, block)] * (axis != "r0_")
        kernel[tuple(grid)](*arguments, **blocks)

    return SimpleNamespace(run=run)


def _error(got: Tensor, wanted: Tensor) -> float:
    difference = torch.where(got == wanted, 0, got - wanted).abs().nan_to_num(torch.inf)
    return float(difference.max() / wanted.nan_to_num(0, 0, 0).abs().max().clamp(min=1))


def interpret(kind: Kind, folder: Path) -> dict[str, object]:
    code = (folder / "code.py").read_text()
    for pattern, stand_in in ON_THE_CPU.items():
        code = re.sub(pattern, stand_in, code)
    module = {"__name__": "generated", "interpreted": lambda name, source, **_: _interpreted(name, source, folder)}
    exec(code, module)
    errors = []
    for iteration in ITERATIONS:
        step, arguments = step_at(kind, iteration)
        given = tensors_in(arguments)
        # What a step passes on untouched is no output of its graph.
        wanted = [part for part in tensors_in(step(*arguments)) if not any(part is old for old in given)]
        scope = {"L": {"arguments": arguments}}
        with np.errstate(all="ignore"):
            got = module["call"]([eval(name, scope) for name in json.loads((folder / "inputs.json").read_text())])
        assert len(got) == len(wanted), f"{len(got)} outputs, and {len(wanted)} in the eager step"
        # Dynamo chooses the order of the outputs.
        errors += [min(_error(own, part) for own in got if own.shape == part.shape) for part in wanted]
    assert max(errors) <= TOLERANCE, f"the outputs differ from eager by {errors}"
    return {"largest error": f"{max(errors):.0e}"}
