import contextlib
import gc
import io
import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

# Two workers share two cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# With torch, pandas and PyPSA loaded, collecting garbage at Python's own pace takes long.
gc.set_threshold(100_000)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """The slow tests are single seeds or variants, which a decorator cannot mark."""
    slow = set(Path(__file__).with_name("slow.txt").read_text().splitlines())
    for item in (item for item in items if item.nodeid in slow):
        item.add_marker("slow")
    config.collected_ids = {item.nodeid for item in items}


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs `python -m MODULE ...` in this process and in an empty folder, which spares importing torch anew."""
    monkeypatch.chdir(tmp_path)
    # Hydra composes all the settings an extra time to look for `hydra.mode`, which no test sets.
    monkeypatch.setattr("hydra._internal.hydra.Hydra.get_mode", lambda *_, **__: None)
    # The command would end this whole process, so as not to wait for a HiGHS that it has left behind.
    monkeypatch.setattr("gspso.cli.exit_status.is_running", lambda: False)

    def run(*arguments, module="gspso"):
        monkeypatch.setattr(sys, "argv", [module, *map(str, arguments)])
        out, err = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err), pytest.raises(SystemExit) as ended:
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        return SimpleNamespace(status=ended.value.code, out=out.getvalue(), err=err.getvalue())

    return run


@pytest.fixture
def no_fresh(monkeypatch):
    """A hedged plan is judged in two fresh scenarios, and not in a hundred."""
    monkeypatch.setattr("gspso.study.hedging.comparison.FRESH_SCENARIOS", (2, 2))
