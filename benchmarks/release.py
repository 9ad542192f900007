"""The command as a whole process: today's, or a release's."""

import compileall
import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import timed

ROOT = Path(__file__).resolve().parents[1]
LAST_RELEASE = "c561277"


def as_installed(code: Path) -> Path:
    """With the bytecode that pip gives every package. Under PYTHONDONTWRITEBYTECODE each start would compile anew."""
    compileall.compile_dir(code / "gspso", quiet=1)
    return code


@contextlib.contextmanager
def released_code(commit: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield as_installed(Path(folder))


def run_command(code: Path, *arguments: str, cache: str | None = None) -> dict[str, Any]:
    """Its summary, with the `whole` process and the `rest` among the seconds. The default `cache` is empty."""
    with tempfile.TemporaryDirectory() as folder:
        words = [sys.executable, "-m", "gspso", *arguments, f"hydra.run.dir={folder}/run"]
        environment = os.environ | {"TORCHINDUCTOR_CACHE_DIR": cache or f"{folder}/cache"}
        whole_s, _ = timed(lambda: subprocess.run(words, cwd=code, check=True, capture_output=True, env=environment))
        summary = json.loads(Path(folder, "run/summary.json").read_text())
    summary["seconds"] |= {"whole": whole_s, "rest": whole_s - sum(summary["seconds"].values())}
    return summary
