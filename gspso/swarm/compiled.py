"""A step as one compiled graph, with CUDA graphs on CUDA and a way back where there is no compiler."""

import time
import warnings
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from gspso.errors import InputError
from gspso.settings.run import Settings
from gspso.swarm.precompiled import CPU_OPTIONS, precompiled, stored_path
from gspso.swarm.state import Constants, Step, Swarm

# A sweep's jobs share a process, and each new shape counts as a recompilation.
RECOMPILE_LIMIT = 1024
# Under a shorter time limit, compile=auto uses only what is compiled already.
LEAST_TIME_LIMIT_S = 90


def _just_in_time(step: Step, is_cuda: bool) -> Step:
    options: dict[str, Any] = {"triton.cudagraphs": True} if is_cuda else CPU_OPTIONS
    compiled = torch.compile(step, fullgraph=True, dynamic=False, options=options)

    def replayed(*arguments: Any) -> tuple[Swarm, Tensor]:
        torch.compiler.cudagraph_mark_step_begin()
        swarm, seen = compiled(*arguments)
        # A CUDA graph writes over its last outputs when it is replayed.
        return Swarm(*(part.clone() for part in swarm)), seen.clone()

    return replayed if is_cuda else compiled


class CompiledStep:
    """Calls `step`, compiled if `wanted`. Only a step with a `name` can be stored: a user's code may change unseen."""

    def __init__(
        self, step: Step, name: str | None, wanted: bool, settings: Settings, say: Callable[[str], None]
    ) -> None:
        self.step, self.name, self.say = step, name, say
        self.is_compiled, self.is_required = wanted, settings.compile == "true"
        self.is_hurried = not self.is_required and (settings.time_limit_s or LEAST_TIME_LIMIT_S) < LEAST_TIME_LIMIT_S
        self.compile_s = 0.0
        self._ready: dict[Any, Step] = {}

    def __call__(self, constants: Constants, swarm: Swarm, *rest: Tensor) -> tuple[Swarm, Tensor]:
        if not self.is_compiled:
            return self.step(constants, swarm, *rest)
        kind = (len(swarm.fitness), constants.problem.traits)
        if kind in self._ready:
            return self._ready[kind](constants, swarm, *rest)
        began = time.perf_counter()
        try:
            with warnings.catch_warnings(action="ignore"):
                self._ready[kind], result = self._first_call((constants, swarm, *rest))
            return result
        except torch.OutOfMemoryError:
            raise
        except Exception as failure:  # Missing compilers, headers and caches each fail in their own way.
            reason = f"{type(failure).__name__}: {str(failure).strip().partition(chr(10))[0]:.160}"
            if self.is_required:
                raise InputError(f"compile=true, but compiling failed ({reason}); use compile=auto") from None
            self.say(f"Running without compiling ({reason}).")
            self.is_compiled = False
        finally:
            self.compile_s += time.perf_counter() - began
        return self.step(constants, swarm, *rest)

    def _building(self) -> None:
        if self.is_hurried:
            raise TimeoutError("it could take longer than time_limit_s")
        self.say("Compiling the step. Later runs of this size reuse it.")

    def _first_call(self, arguments: tuple[Any, ...]) -> tuple[Step, tuple[Swarm, Tensor]]:
        is_cuda = arguments[-1].is_cuda
        if self.name and not is_cuda:
            step = precompiled(self.step, arguments, stored_path(self.name, arguments), self._building)
            return step, step(*arguments)
        self._building()
        import torch._dynamo

        step = _just_in_time(self.step, is_cuda)
        with torch._dynamo.config.patch(recompile_limit=RECOMPILE_LIMIT, accumulated_recompile_limit=RECOMPILE_LIMIT):
            return step, step(*arguments)
