"""A CPU step compiled by Inductor ahead of time, and kept on disk.

torch.compile traces a function again in every process, which takes longer than the paper's whole search.
A stored step loads in milliseconds.
"""

import hashlib
import os
import platform
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.utils._pytree import tree_flatten

from gspso.model.nested import tensors_in
from gspso.swarm.state import Step, Swarm

CPU_OPTIONS: dict[str, Any] = {
    "assert_indirect_indexing": False,
    "cpp.enable_floating_point_contract_flag": "fast",
    # Starting a pool of workers takes longer than this one kernel.
    "compile_threads": 1,
}
_BUILD_OPTIONS = {"aot_inductor.precompile_headers": False, "aot_inductor.compile_wrapper_opt_level": "O0"}


def cache_folder() -> Path:
    chosen = os.environ.get("TORCHINDUCTOR_CACHE_DIR")
    # Once Inductor has run, it has put its own default there, which the next process would not know.
    if chosen and Path(chosen).parent == Path(tempfile.gettempdir()) and Path(chosen).name.startswith("torchinductor_"):
        chosen = None
    return Path(chosen or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "gspso")


@cache
def _code_and_machine() -> bytes:
    """A home folder may be shared by a cluster, and the code uses every instruction that its CPU has."""
    package, about = Path(__file__).parent.parent, Path("/proc/cpuinfo")
    sources = sorted(path for part in ("model", "swarm") for path in (package / part).glob("*.py"))
    lines = about.read_text().splitlines() if about.exists() else [platform.node()]
    features = {line for line in lines if line.startswith(("flags", "Features"))} or {platform.node()}
    return repr(
        (torch.__version__, platform.machine(), sorted(features), [path.read_bytes() for path in sources])
    ).encode()


def stored_path(name: str, arguments: tuple[Any, ...]) -> Path:
    """`name` tells the package's own steps apart."""
    layout = [(x.shape, x.dtype) if isinstance(x, Tensor) else x for x in tree_flatten(arguments)[0]]
    digest = hashlib.sha256(_code_and_machine() + repr((name, layout, torch.get_num_threads())).encode())
    return cache_folder() / f"{digest.hexdigest()[:32]}.pt2"


def _tensors(nested: object) -> list[Tensor]:
    return [tensor.contiguous() for tensor in tensors_in(nested)]


def _build(step: Step, arguments: tuple[Any, ...], path: Path) -> None:
    import torch._inductor

    leaves, structure = tree_flatten(arguments)

    class Flat(torch.nn.Module):
        def forward(self, *tensors: Tensor) -> tuple[Tensor, ...]:
            given = iter(tensors)
            swarm, seen = step(*structure.unflatten([next(given) if isinstance(x, Tensor) else x for x in leaves]))
            return *swarm, seen

    path.parent.mkdir(parents=True, exist_ok=True)
    exported = torch.export.export(Flat(), tuple(tensor.clone() for tensor in _tensors(arguments)))
    # Trying out the compiler's vector instructions one by one takes a third of the time; GCC on x86 has them.
    trusted = {"cpp.vec_isa_ok": True} if (platform.system(), platform.machine()) == ("Linux", "x86_64") else {}
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        built = Path(scratch, path.name)
        for shortcut in (trusted, {}):
            try:
                options = CPU_OPTIONS | _BUILD_OPTIONS | shortcut
                torch._inductor.aoti_compile_and_package(exported, package_path=str(built), inductor_configs=options)
                break
            except Exception:
                if not shortcut:
                    raise
        built.replace(path)


def precompiled(step: Step, arguments: tuple[Any, ...], path: Path, building: Callable[[], None]) -> Step:
    """Loads the step from `path`, or calls `building` and builds it there if that fails."""

    def load() -> Any:
        return torch._C._aoti.AOTIModelPackageLoader(str(path), "model", True, 1, -1)

    try:
        runner = load() if path.exists() else None
    except RuntimeError:
        runner = None
    if runner is None:
        building()
        _build(step, arguments, path)
        runner = load()
    latest: list[Any] = [None, []]

    def run(constants: Any, swarm: Swarm, *rest: Tensor) -> tuple[Swarm, Tensor]:
        if constants is not latest[0]:
            latest[:] = constants, _tensors(constants)
        *state, seen = runner.run([*latest[1], *(part.contiguous() for part in (*swarm, *rest))])
        return Swarm(*state), seen

    return run
