"""Runs one stage of the check."""

import importlib
import os
from pathlib import Path

from benchmarks.cuda_check.steps import KINDS

STAGES = ("generate", "interpret", "build")


def run_stage(stage: str, name: str, folder: Path) -> dict[str, object]:
    """In a process of its own, since each stage alters PyTorch or Triton for good."""
    os.environ |= {"TRITON_INTERPRET": str(int(stage == "interpret"))}
    os.environ |= dict.fromkeys(("TORCHINDUCTOR_CACHE_DIR", "TRITON_CACHE_DIR"), str(folder))
    return getattr(importlib.import_module(f"benchmarks.cuda_check.{stage}"), stage)(KINDS[name], folder)
