"""The Triton kernels in Inductor's code."""

import importlib.util
import re
from pathlib import Path
from typing import Any

from torch._inductor.runtime import triton_helpers

_DEFINITION = re.compile(r"async_compile\.triton\('(\w+)', '''(.*?)''', device_str", re.DOTALL)


def sources(folder: Path) -> dict[str, str]:
    return dict(_DEFINITION.findall((folder / "code.py").read_text()))


def loaded(name: str, source: str, folder: Path) -> Any:
    """Triton reads a kernel's source from its file."""
    triton_helpers.set_driver_to_gpu = lambda: None
    path = folder / f"kernel_{name.rpartition('_')[2]}.py"
    path.write_text(source)
    spec = importlib.util.spec_from_file_location(path.stem, path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return getattr(module, name)
