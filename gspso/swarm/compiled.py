"""Whether the swarms' steps run as the kernels of `native/`, and what happens where those fail."""

import time
from collections.abc import Callable
from functools import cache

import torch

from gspso.compiler.sources import CompilerError
from gspso.errors import GspsoError, InputError
from gspso.settings.run import Settings
from gspso.swarm.evaluation import Objective
from gspso.swarm.native.first_step import refuse_differing
from gspso.swarm.native.kernels import EagerSteps, NativeKernels
from gspso.swarm.native.launchers import launcher_for
from gspso.swarm.native.layout import variant_for
from gspso.swarm.state import Constants

# Plain gene updates from which building saves more than it costs, even with an empty cache. So the choice, and with
# it the rounding, need not depend on the cache. On a card, where launches are slow, building always pays.
COMPILE_FROM_UPDATES = {"cpu": 1e8}


class Compiler:
    """Where the kernels fail, compile=auto says why and goes on eagerly."""

    def __init__(self, settings: Settings, device: torch.device, updates: float, say: Callable[[str], None]) -> None:
        self.device, self.say, self.is_required = device, cache(say), settings.compile == "true"
        is_worth_it = updates >= COMPILE_FROM_UPDATES.get(device.type, 0)
        self.is_on = self.is_required or (settings.compile == "auto" and is_worth_it)
        if settings.has_extra_cost and self.is_on and not settings.has_economic_repair:
            self.is_required = self.is_on = False
            say("Running without compiling, since algo.extra_cost needs every particle's schedule in PyTorch.")
        self.seconds, self._is_trusted = 0.0, device.type == "cpu"
        self._last: tuple[Objective, NativeKernels] | None = None
        """The chunks of a single case share their objective, and so their kernels' tables and spare memory."""

    def give_up(self, reason: str) -> None:
        if self.is_required:
            raise InputError(f"compile=true, but compiling failed ({reason:.200}); use compile=auto") from None
        self.say(f"Running without compiling, which is slower ({reason:.200}).")
        self.is_on = False

    def steps(self, objective: Objective, one_trial: Callable[[], Constants]) -> NativeKernels | EagerSteps:
        """Return the kernels if they are on. On a card, the first call tries them on `one_trial`."""
        if not self.is_on:
            return EagerSteps()
        if self._last and self._last[0] is objective:
            return self._last[1]
        began = time.perf_counter()
        try:
            launcher = launcher_for(self.device, variant_for(objective), self.say)
            if not self._is_trusted:
                constants = one_trial()
                refuse_differing(launcher_for(self.device, variant_for(constants.objective), self.say), constants)
                self._is_trusted = True
            self._last = objective, NativeKernels(launcher)
            return self._last[1]
        except torch.OutOfMemoryError:
            raise
        except (CompilerError, RuntimeError) as failure:
            self._refuse_a_lost_card(reason := str(failure).strip().partition("\n")[0])
            self.give_up(reason)
            return EagerSteps()
        finally:
            self.seconds += time.perf_counter() - began

    def _refuse_a_lost_card(self, reason: str) -> None:
        """After a kernel has touched memory that is not its own, CUDA fails every call until the process ends."""
        try:
            torch.zeros(1, device=self.device).item()
        except RuntimeError:
            raise GspsoError(f"the kernel has left the card unusable ({reason:.200}); run with compile=false") from None
