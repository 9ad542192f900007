"""Whether and how the swarms' steps are compiled: as C++ kernels on a CPU, and by torch.compile on CUDA."""

import time
import warnings
from collections.abc import Callable
from functools import cache

import torch
from torch import Tensor

from gspso.case.schema import Case
from gspso.errors import InputError
from gspso.settings.run import Settings
from gspso.swarm.honours import KERNELS
from gspso.swarm.native.kernels import NativeKernels
from gspso.swarm.native.library import CompilerError
from gspso.swarm.state import Constants, State, Step

# Plain gene updates from which compiling saves more than it costs, even with an empty cache. So the choice, and
# with it the rounding, need not depend on the cache. A CPU builds for seconds. CUDA builds for about a minute, and
# is estimated to do a billion updates a second without.
COMPILE_FROM_UPDATES = {"cpu": 1e8, "cuda": 1e11}
# Under a shorter time limit, compile=auto on CUDA would leave little time for the search.
LEAST_CUDA_TIME_LIMIT_S = 180
# A sweep's jobs share a process, and each new shape counts as a recompilation.
RECOMPILE_LIMIT = 1024


def is_worth_compiling(settings: Settings, device: torch.device, updates: float) -> bool:
    if settings.compile != "auto":
        return settings.compile == "true"
    if device.type == "cuda" and settings.time_limit_s and settings.time_limit_s < LEAST_CUDA_TIME_LIMIT_S:
        return False
    return updates >= COMPILE_FROM_UPDATES[device.type]


def compiled_for_cuda(step: Step) -> Step:
    """Without CUDA graphs, which would copy twice the step's own traffic to save a few launches."""
    return torch.compile(step, fullgraph=True, dynamic=False)


class Compiler:
    """Where compiling fails, compile=auto says why and goes on eagerly."""

    def __init__(self, settings: Settings, device: torch.device, updates: float, say: Callable[[str], None]) -> None:
        self.device, self.say, self.is_required = device, say, settings.compile == "true"
        self.is_on = is_worth_compiling(settings, device, updates)
        self.seconds, self._say_once = 0.0, cache(say)

    def _give_up(self, reason: str) -> None:
        if self.is_required:
            raise InputError(f"compile=true, but compiling failed ({reason:.200}); use compile=auto") from None
        self.say(f"Running without compiling, which is slower ({reason:.200}).")
        self.is_on = False

    def native_kernels(self, case: Case, varies: bool) -> NativeKernels | None:
        if not self.is_on or self.device.type != "cpu":
            return None
        if objection := KERNELS.objection(case):
            self._give_up(objection)
            return None
        began = time.perf_counter()
        try:
            return NativeKernels(varies, self._say_once)
        except CompilerError as failure:
            self._give_up(str(failure))
            return None
        finally:
            self.seconds += time.perf_counter() - began

    def on_cuda(self, step: Step) -> Step:
        """`step`, compiled at its first call. Elsewhere it stays as it is."""
        if not self.is_on or self.device.type == "cpu":
            return step
        compiled, has_run = compiled_for_cuda(step), False

        def run(constants: Constants, state: State, draws: Tensor, progress: Tensor) -> tuple[State, Tensor]:
            nonlocal has_run
            arguments = (constants, state, draws, progress)
            if has_run or not self.is_on:
                return (compiled if self.is_on else step)(*arguments)
            result = self._first_call(compiled, arguments)
            has_run = True
            return result or step(*arguments)

        return run

    def _first_call(
        self, step: Step, arguments: tuple[Constants, State, Tensor, Tensor]
    ) -> tuple[State, Tensor] | None:
        import torch._dynamo

        if not self.seconds:
            self.say("Compiling the step, which can take a minute.")
        began, limits = (
            time.perf_counter(),
            dict.fromkeys(("recompile_limit", "accumulated_recompile_limit"), RECOMPILE_LIMIT),
        )
        try:
            with warnings.catch_warnings(action="ignore"), torch._dynamo.config.patch(limits):
                return step(*arguments)
        except torch.OutOfMemoryError:
            raise
        except Exception as failure:  # Missing compilers, headers and caches each fail in their own way.
            first_line, _, _ = str(failure).strip().partition("\n")
            self._give_up(f"{type(failure).__name__}: {first_line}")
            return None
        finally:
            self.seconds += time.perf_counter() - began
