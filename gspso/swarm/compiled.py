"""A step under torch.compile, with CUDA graphs on CUDA and a way back where there is no compiler."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from gspso.errors import InputError
from gspso.swarm.state import Swarm

Step = Callable[..., tuple[Swarm, Tensor]]
# A sweep's jobs share a process, and each new shape counts as a recompilation.
RECOMPILE_LIMIT = 1024


class CompiledStep:
    """Calls `step`, compiled if `wanted`. If compiling fails, `required` refuses; else it goes on eagerly."""

    def __init__(self, step: Step, wanted: bool, required: bool, say: Callable[[str], None]) -> None:
        self.step, self.required, self.say = step, required, say
        self.is_compiled = wanted
        self.compile_s = 0.0
        self._compiled: Step | None = None
        self._seen: set[Any] = set()

    def __call__(self, *arguments: Any, shape: Any) -> tuple[Swarm, Tensor]:
        """`shape` tells apart the calls that need code of their own."""
        if self.is_compiled and shape not in self._seen:
            self._seen.add(shape)
            return self._first_call(arguments)
        return self._run(arguments) if self.is_compiled else self.step(*arguments)

    def _run(self, arguments: tuple[Any, ...]) -> tuple[Swarm, Tensor]:
        assert self._compiled is not None
        if not arguments[-1].is_cuda:
            return self._compiled(*arguments)
        torch.compiler.cudagraph_mark_step_begin()
        swarm, seen = self._compiled(*arguments)
        # A CUDA graph writes over its last outputs when it is replayed.
        return Swarm(*(part.clone() for part in swarm)), seen.clone()

    def _first_call(self, arguments: tuple[Any, ...]) -> tuple[Swarm, Tensor]:
        began = time.perf_counter()
        try:
            import torch._dynamo

            if self._compiled is None:
                options: dict[str, Any] = {"triton.cudagraphs": True} if arguments[-1].is_cuda else CPU_OPTIONS
                self._compiled = torch.compile(self.step, fullgraph=True, dynamic=False, options=options)
            limits = {"recompile_limit": RECOMPILE_LIMIT, "accumulated_recompile_limit": RECOMPILE_LIMIT}
            with torch._dynamo.config.patch(limits), warnings.catch_warnings(action="ignore"):
                return self._run(arguments)
        except torch.OutOfMemoryError:
            self._seen.clear()
            raise
        except Exception as failure:  # Missing compilers, headers and caches each fail in their own way.
            reason = f"{type(failure).__name__}: {str(failure).strip().partition(chr(10))[0]:.160}"
            if self.required:
                raise InputError(f"compile=true, but compiling failed ({reason}); use compile=auto") from None
            self.say(f"Running without torch.compile, which failed ({reason}).")
            self.is_compiled = False
            return self.step(*arguments)
        finally:
            self.compile_s += time.perf_counter() - began


# The inputs' sizes are guarded already, and starting a pool of workers takes longer than one kernel.
CPU_OPTIONS = {"size_asserts": False, "compile_threads": 1}
