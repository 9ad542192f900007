"""Runs the command as a whole process."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.measure import in_processes
from gspso.case.schema import Case
from gspso.read.document import to_yaml

ROOT = Path(__file__).resolve().parents[1]


def as_installed(code: Path) -> Path:
    """With the bytecode that pip gives every package. Under PYTHONDONTWRITEBYTECODE each start would compile anew."""
    compileall.compile_dir(code / "gspso", quiet=1)
    return code


def case_file(case: Case, folder: str) -> Path:
    """A new file in that folder, for a command to read."""
    (file := Path(tempfile.mkdtemp(dir=folder), f"{case.name}.yaml")).write_text(to_yaml(case.to_mapping()))
    return file


def run_into(folder: Path, code: Path, *arguments: str, cache: str | None = None) -> dict[str, Any]:
    """The run's summary, with the `whole` process and the `rest` among the seconds. The default `cache` is empty.

    Its `peak_mb` is never below that of the calling process.
    """
    words = [sys.executable, "-m", "gspso", *arguments, f"hydra.run.dir={folder}/run"]
    environment = os.environ | {"TORCHINDUCTOR_CACHE_DIR": cache or f"{folder}/cache"}
    began = time.perf_counter()
    with subprocess.Popen(words, cwd=code, env=environment, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    whole_s = time.perf_counter() - began
    if status:
        raise subprocess.CalledProcessError(status, words)
    summary = json.loads((folder / "run/summary.json").read_text())
    summary["seconds"] |= {"whole": whole_s, "rest": whole_s - sum(summary["seconds"].values())}
    return summary | {"peak_mb": usage.ru_maxrss / 1024}


def run_command(code: Path, *arguments: str, cache: str | None = None) -> dict[str, Any]:
    """As `run_into`, with a folder that is not kept."""
    with tempfile.TemporaryDirectory() as folder:
        return run_into(Path(folder), code, *arguments, cache=cache)


def run_apart(*arguments: str, cache: str) -> dict[str, Any]:
    """Return what `run_command` does, from a fresh process, so that the peak memory is the command's own."""
    return in_processes(partial(run_command, cache=cache), [(ROOT, *arguments)], 1)[0]
