"""Compiled against eager, host syncs on the meta device, running out of memory, and real CUDA."""

import importlib
import os

import numpy as np
import pytest
import torch
from helpers import QUIET, SWARMS, case_file, process, summary_of
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import gspso
from benchmarks.generator import random_case
from gspso.batch.device import choose_device
from gspso.memetic.search import MemeticSearch
from gspso.read.presets import preset
from gspso.read.settings import read_settings
from gspso.results.progress import Trial
from gspso.swarm.precompiled import cache_folder
from gspso.swarm.search import SwarmChunk, SwarmSearch

needs_cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="no CUDA device")
BRIEF = {"trials": 4, "iterations": 4, "bound": "none"}


class OnDeviceOnly(TorchDispatchMode):
    """Reading a meta tensor fails by itself. This adds what would only be slow or wrong on a GPU."""

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **kwargs or {})
        for tensor in tree_leaves((args, kwargs, result)):
            assert not isinstance(tensor, torch.Tensor) or tensor.is_meta or tensor.dim() == 0, operation
        if operation.__name__.startswith(("index.", "index_put")):
            assert all(index is None or index.dtype != torch.bool for index in args[1]), operation
        return result


def full_case():
    """With minimum times, start categories, a market, wind and two plants."""
    cases = (random_case(seed, hours=3, units=3) for seed in range(999))
    return next(c for c in cases if len(c.storage) == 2 and c.wind and c.has_market and c.units("min_up_h").max() > 1)


@pytest.mark.parametrize("algo", [*SWARMS, "memetic"])
def test_no_iteration_waits_for_the_host(algo):
    meta, every = torch.device("meta"), {"every": 1 if algo == "memetic" else 0.5, "share": 0.3}
    stated = preset("algo", algo) | {"iterations": 2}
    stated |= {key: every for key in ("reproduction", "dispersal") if stated.get(key)}
    settings = read_settings({"algo": stated, "compile": "false"}, full_case())
    if algo == "memetic":
        search = MemeticSearch([full_case()], settings, meta, [np.inf])
    else:
        search = SwarmSearch([full_case()], settings, meta, None, print)
    chunk = search.chunk([Trial(0, 0, 0), Trial(0, 0, 1)])
    with OnDeviceOnly():
        assert chunk.advance(2).shape == (2, 3)


@pytest.mark.parametrize(
    "fault", [lambda x: float(x.sum()), lambda x: x[x > 0], lambda x: x.gather(0, torch.tensor([0]))]
)
def test_that_check_can_fail(fault):
    with pytest.raises((AssertionError, RuntimeError, NotImplementedError)), OnDeviceOnly():
        fault(torch.zeros(3, device="meta"))


def test_compiled_equals_eager():
    eager, compiled = (gspso.solve(full_case(), "bfo12", compile=flag, device="cpu", **BRIEF) for flag in (False, True))
    assert (eager.is_compiled, compiled.is_compiled) == (False, True)
    np.testing.assert_allclose(compiled.history, eager.history, rtol=1e-4)
    np.testing.assert_allclose(compiled.profits, eager.profits, rtol=1e-4)


def test_compiling_does_not_move_the_cache(monkeypatch, tmp_path):
    monkeypatch.delenv("TORCHINDUCTOR_CACHE_DIR", raising=False)
    before = cache_folder()
    importlib.import_module("torch._inductor.runtime.cache_dir_utils").cache_dir()
    assert "TORCHINDUCTOR_CACHE_DIR" in os.environ and cache_folder() == before
    monkeypatch.setenv("TORCHINDUCTOR_CACHE_DIR", str(tmp_path))
    assert cache_folder() == tmp_path / "gspso"


def test_without_a_compiler_it_says_so_and_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr("gspso.swarm.search.COMPILE_FROM_UPDATES", 0)
    monkeypatch.setattr("torch.export.export", lambda *_, **__: 1 / 0)
    monkeypatch.setenv("TORCHINDUCTOR_CACHE_DIR", str(tmp_path / "cache"))
    assert not gspso.solve("wind_storage", "gpac", **BRIEF).is_compiled
    lost = os.environ | {"CXX": str(tmp_path / "no-compiler")}
    ended = process(f"case_file={case_file(tmp_path)}", "algo=gpac", "compile=true", *QUIET, folder=tmp_path, env=lost)
    assert ended.returncode == 2
    assert "use compile=auto" in ended.stderr and "Traceback" not in ended.stderr


def test_running_out_of_memory_halves_the_chunk_and_changes_nothing(monkeypatch):
    whole, advance = gspso.solve("wind_storage", "bfo12", **BRIEF).profits, SwarmChunk.advance

    def failing(chunk, iteration):
        seen = advance(chunk, iteration)
        if iteration == 3 and len(chunk.keys) > most:
            raise torch.OutOfMemoryError
        return seen

    monkeypatch.setattr(SwarmChunk, "advance", failing)
    most = 1
    assert gspso.solve("wind_storage", "bfo12", **BRIEF).profits.tolist() == whole.tolist()
    most = 0
    with pytest.raises(gspso.GspsoError, match="too little memory"):
        gspso.solve("wind_storage", "bfo12", **BRIEF)


def test_jobs_side_by_side_take_turns_over_the_gpus(monkeypatch):
    monkeypatch.setattr("torch.cuda.is_available", lambda: True)
    monkeypatch.setattr("torch.cuda.device_count", lambda: 2)
    assert [str(choose_device("auto", slot)) for slot in range(3)] == ["cuda:0", "cuda:1", "cuda:0"]
    assert str(choose_device("cuda:0", 1)) == "cuda:0"
    with pytest.raises(gspso.InputError, match="cuda:0 to cuda:1"):
        choose_device("cuda:2")


@needs_cuda
@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("algo", [*SWARMS, "memetic"])
def test_cuda_agrees_with_the_cpu(algo, compiled):
    on_cpu = gspso.solve("sys6_starts", algo, device="cpu", compile=False, **BRIEF)
    on_gpu = gspso.solve("sys6_starts", algo, device="cuda", compile=compiled, **BRIEF)
    np.testing.assert_allclose(on_gpu.profits, on_cpu.profits, rtol=5e-3)


@needs_cuda
def test_cuda_recovers_from_running_out_of_memory(command):
    # The cap is invisible to the query of free memory, so the first chunks are too large.
    torch.cuda.set_per_process_memory_fraction(2**29 / torch.cuda.mem_get_info()[1])
    try:
        ended = command(
            "case=sys15", "algo=gpac", "trials=200", "algo.iterations=3", "compile=false", "hydra.run.dir=run"
        )
    finally:
        torch.cuda.set_per_process_memory_fraction(1.0)
    assert "Out of device memory" in ended.out
    assert summary_of("run")["feasible_trials"] == 200
