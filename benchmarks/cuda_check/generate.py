"""Has Inductor write a step's CUDA code, for tensors and a card that are only described to it."""

import json
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn

import torch
import torch._inductor.config
import torch._inductor.scheduler
import torch.utils._triton
import triton
from torch._dynamo.device_interface import CudaInterface
from torch._dynamo.output_graph import OutputGraph
from torch._inductor.graph import GraphLowering
from torch._subclasses.fake_tensor import FakeTensorMode
from torch.fx.experimental.symbolic_shapes import ShapeEnv
from torch.utils._pytree import tree_map_only
from triton.backends.compiler import GPUTarget

from benchmarks.cuda_check.steps import Kind, step_at
from gspso.swarm.compiled import compiled_for_cuda

A100 = SimpleNamespace(
    name="NVIDIA A100",
    major=8,
    minor=0,
    gcnArchName="",
    multi_processor_count=108,
    warp_size=32,
    regs_per_multiprocessor=2**16,
    max_threads_per_multi_processor=2048,
    max_threads_per_block=1024,
    total_memory=40 * 2**30,
    L2_cache_size=40 * 2**20,
    shared_memory_per_block=48 * 2**10,
    shared_memory_per_block_optin=163 * 2**10,
    shared_memory_per_multiprocessor=164 * 2**10,
)


class _Written(BaseException):
    """Ends the compilation before it asks for a driver. PyTorch would wrap an ordinary exception."""


def _describe_a_card() -> None:
    def always(value: object) -> Any:
        return lambda *_, **__: value

    torch.cuda.get_device_properties, torch.cuda.current_device = always(A100), always(0)
    torch.cuda.get_device_capability = always((A100.major, A100.minor))
    for interface in (CudaInterface, CudaInterface.Worker):
        interface.get_device_properties, interface.current_device = staticmethod(always(A100)), staticmethod(always(0))
    torch.utils._triton.has_triton = torch._inductor.scheduler.has_triton = always(True)
    triton.runtime.driver.set_active(SimpleNamespace(get_current_target=always(GPUTarget("cuda", 80, A100.warp_size))))
    # Both would run something on the card.
    torch._inductor.config.joint_graph_constant_folding = False
    torch._inductor.config.compile_threads = 1


def generate(kind: Kind, folder: Path) -> dict[str, object]:
    """Writes code.py, and inputs.json with the expression that gives each of its arguments."""
    step, arguments = step_at(kind, 0)
    _describe_a_card()
    hand_to_inductor = OutputGraph.call_user_compiler

    def note_inputs(graph: OutputGraph, *further: Any, **options: Any) -> Any:
        (folder / "inputs.json").write_text(json.dumps([argument.source.name for argument in graph.graphargs]))
        return hand_to_inductor(graph, *further, **options)

    def write_code(graph: GraphLowering) -> NoReturn:
        (folder / "code.py").write_text(graph.codegen()[0].value)
        raise _Written

    def on_the_card(tensor: torch.Tensor) -> torch.Tensor:
        return torch.empty_strided(tensor.shape, tensor.stride(), dtype=tensor.dtype, device="cuda:0")

    OutputGraph.call_user_compiler, GraphLowering.compile_to_module = note_inputs, write_code
    with FakeTensorMode(shape_env=ShapeEnv(), allow_non_fake_inputs=True):
        described = tree_map_only(torch.Tensor, on_the_card, arguments)

    def whole_step(*arguments: Any) -> Any:
        return step(*arguments)

    try:
        compiled_for_cuda(whole_step)(*described)
    except _Written:
        return {}
    raise AssertionError("Inductor wrote no code")
