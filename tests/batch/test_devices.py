"""Host syncs on the meta device, the choice of device, running out of memory, and real CUDA."""

import re
import warnings
import weakref

import numpy as np
import pytest
import torch
from helpers import SWARMS, summary_of
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import gspso
from benchmarks.generator import random_case
from benchmarks.policies import LAKE_ERRORS, seasonal_lake
from gspso.batch.device import Sizes, batch_sizes, choose_device
from gspso.batch.searches import device_for
from gspso.read.presets import preset
from gspso.read.settings import read_settings
from gspso.results.progress import Trial
from gspso.settings.own import OwnFunctions
from gspso.swarm.chunks import SwarmChunk
from gspso.swarm.local_search import LocalSearch
from gspso.swarm.native.kernels import EagerSteps
from gspso.swarm.search import SwarmSearch
from gspso.swarm.start import StartingSearch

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


def real_full_case(for_plain_repair):
    """With every rule of real plants that the search knows."""
    changes = {"co2_price": [1, 2, 3], "thermal.G1.co2_t_per_mwh": 1, "thermal.G2.available_mw": [999, 0, 999]}
    changes |= {"storage.S1.outages": {"from": 2, "to": 2}, "step_minutes": 30}
    if not for_plain_repair:
        changes |= {"thermal.G1.reserve_max_mw": 5, "thermal.G1.stop_cost": 5, "market.buy_fee": 1}
        changes |= {f"storage.S2.{key}": 3 for key in ("inflow_mw", "om_cost", "water_value")}
    return gspso.load_case(full_case().to_mapping(), changes)


@pytest.mark.parametrize(
    ("algo", "changes"),
    [
        *((algo, {}) for algo in (*SWARMS, "de")),
        ("bfo12", {"repair": "plain"}),
        ("bfo12", {"memory": "hourly"}),
        ("lpso", {"memory": "hourly", "repair": "plain"}),
    ],
)
@pytest.mark.parametrize("is_real", [False, True])
def test_no_iteration_waits_for_the_host(monkeypatch, algo, changes, is_real):
    # That is part of setting up, and needs values.
    monkeypatch.setattr(SwarmSearch, "_with_shift", lambda _, tables: tables)
    case = real_full_case(changes.get("repair") == "plain") if is_real else full_case()
    meta, every = torch.device("meta"), {"every": 0.5, "share": 0.3}
    stated = preset("algo", algo) | {"iterations": 2} | changes
    stated |= {key: every for key in ("reproduction", "dispersal") if stated.get(key)}
    settings = read_settings({"algo": stated, "compile": "false"}, case)
    chunk = SwarmSearch([case], settings, meta, OwnFunctions(), print).chunk([Trial(0, 0, 0), Trial(0, 0, 1)])
    with OnDeviceOnly():
        assert chunk.advance(2).shape == (2, 3)


def test_a_round_of_local_search_stays_on_the_device(monkeypatch):
    monkeypatch.setattr(SwarmSearch, "_with_shift", lambda _, tables: tables)
    case = gspso.load_case(real_full_case(False), {"storage.S1.pump_min_mw": 1})
    settings = read_settings({"algo": preset("algo", "auto"), "compile": "false"}, case)
    chunk = StartingSearch([case], settings, torch.device("meta"), print, bool, [np.inf]).chunk([Trial(0, 0, 0)])
    local = LocalSearch(chunk.tables.objective, 1, lambda _: EagerSteps())
    with OnDeviceOnly():
        assert local.improved(
            local.committed(chunk.decided(chunk.record.improved.position)), chunk.keys, 3
        ).fitness.shape == (1,)


@pytest.mark.parametrize(
    "fault", [lambda x: float(x.sum()), lambda x: x[x > 0], lambda x: x.gather(0, torch.tensor([0]))]
)
def test_that_check_can_fail(fault):
    with pytest.raises((AssertionError, RuntimeError, NotImplementedError)), OnDeviceOnly():
        fault(torch.zeros(3, device="meta"))


@pytest.mark.parametrize("method", ["__init__", "advance", "diversity", "finalists"])
@pytest.mark.parametrize("limit", ["chunk", "batch"])
def test_running_out_of_memory_anywhere_changes_nothing(monkeypatch, method, limit):
    monkeypatch.setattr("gspso.batch.loop.batch_sizes", lambda *_: Sizes(2, 6))
    brief, works, alive = BRIEF | {"trials": 7}, getattr(SwarmChunk, method), weakref.WeakSet()
    whole = gspso.solve("sys6", "bfo12", **brief)

    def failing(chunk, *arguments):
        value = works(chunk, *arguments)
        alive.add(chunk)
        trials = len(chunk.keys) if limit == "chunk" else sum(len(other.keys) for other in alive)
        if trials > room and (method != "advance" or arguments == (3,)):
            raise torch.OutOfMemoryError
        return value

    monkeypatch.setattr(SwarmChunk, method, failing)
    room = 1
    shrunk = gspso.solve("sys6", "bfo12", **brief)
    assert (shrunk.profits.tolist(), shrunk.evaluations) == (whole.profits.tolist(), whole.evaluations)
    np.testing.assert_array_equal(shrunk.history, whole.history)
    room = 0
    with pytest.raises(gspso.GspsoError, match="too little memory"):
        gspso.solve("sys6", "bfo12", **brief)


@pytest.mark.parametrize("repair", ["economic", "plain"])
@pytest.mark.parametrize("ramps", [{}, {"thermal.G1.ramp_up_mw": 60}], ids=["", "ramps"])
@pytest.mark.parametrize("scenarios", [{}, {"count": 3, "load_error": 0.05, "price_error": 0.2}], ids=["", "batch"])
def test_decoding_in_pieces_changes_nothing(monkeypatch, repair, ramps, scenarios):
    case = gspso.load_case(full_case(), ramps)
    asked = {"trials": 2, "iterations": 1, "bound": "none", "repair": repair, "scenarios": scenarios}
    whole = gspso.solve(case, "gpac", **asked)
    monkeypatch.setattr("gspso.swarm.finalists.DECODED_VALUES", 1)
    np.testing.assert_allclose(gspso.solve(case, "gpac", **asked).profits, whole.profits, rtol=1e-12)


@pytest.fixture
def two_cards(monkeypatch):
    monkeypatch.setattr("torch.cuda.is_available", lambda: True)
    monkeypatch.setattr("torch.cuda.device_count", lambda: 2)
    monkeypatch.setattr("torch.ones", lambda *_, **__: torch.zeros(1))


def test_jobs_side_by_side_take_turns_over_the_gpus(two_cards):
    assert [choose_device("auto", 10**9, slot).device.index for slot in range(3)] == [0, 1, 0]
    assert choose_device("cuda:0", 10**9, 1).device.index == 0
    with pytest.raises(gspso.InputError, match="cuda:0 to cuda:1"):
        choose_device("cuda:2", 10**9)


@pytest.mark.parametrize(
    ("algo", "trials", "device", "chosen"),
    [
        ("auto", 1, "auto", "cpu"),
        ("auto", 1, "cuda", "cuda"),
        ("auto", 500, "auto", "cuda"),
        ("bfo12", 100, "auto", "cuda"),
    ],
)
def test_the_work_chooses_the_device(two_cards, algo, trials, device, chosen):
    case = gspso.load_case("sys15")
    choice = device_for(case, trials, read_settings({"algo": preset("algo", algo), "device": device}, case), 0)
    assert (choice.device.type, "values at a time" in choice.reason) == (chosen, device == "auto")


def test_many_small_particles_that_go_hour_by_hour_get_the_card(two_cards):
    case, algo = gspso.load_case("valve40"), preset("algo", "bfo12") | {"particles": 50}
    assert device_for(case, 100, read_settings({"algo": algo}, case), 0).device.type == "cuda"


@pytest.mark.parametrize(
    ("built_for", "warning", "cause"),
    [
        (
            "13.0",
            "The NVIDIA driver on your system is too old (found version 12080).",
            r"CUDA 13.0, .* CUDA 12.8; .*install",
        ),
        ("13.0", "CUDA unknown error", r"no CUDA device \(CUDA unknown error\)"),
        (None, "", "built without CUDA; install"),
    ],
)
def test_why_there_is_no_card_is_said_with_the_cure(monkeypatch, built_for, warning, cause):
    monkeypatch.setattr("torch.cuda.is_available", lambda: bool(warnings.warn(warning, stacklevel=1)))
    monkeypatch.setattr("torch.version.cuda", built_for)
    monkeypatch.setattr("shutil.which", lambda name: name)
    assert re.search(cause, str(choose_device("auto", 10**9)))
    with pytest.raises(gspso.InputError, match=cause):
        choose_device("cuda", 10**9)


def test_a_card_that_runs_no_kernel_is_left_or_refused_with_the_cure(two_cards, monkeypatch):
    def no_kernel(*_, **__):
        raise RuntimeError("CUDA error: no kernel image is available for execution on the device")

    monkeypatch.setattr("torch.ones", no_kernel)
    assert re.match(r"cpu .*no kernel image.*install a build", str(choose_device("auto", 10**9)))
    with pytest.raises(gspso.InputError, match=r"no kernel image.*install a build.*device=cpu"):
        choose_device("cuda", 10**9)


def test_on_cuda_any_swarm_is_compiled_and_chunks_ignore_free_memory(monkeypatch):
    def search_of(trials):
        case = gspso.load_case("sys15")
        settings = read_settings({"algo": preset("algo", "bfo12"), "trials": trials}, case)
        return SwarmSearch([case], settings, torch.device("cuda"), OwnFunctions(), print)

    assert search_of(1).is_compiled
    sizes = []
    for free_gb in (39, 21):
        monkeypatch.setattr("torch.cuda.mem_get_info", lambda _, free_gb=free_gb: (free_gb * 2**30, 40 * 2**30))
        sizes.append(batch_sizes(search_of(100_000), 100_000))
    assert sizes[0] == sizes[1] and sizes[0].batch * search_of(1).state_bytes < 2**29


@needs_cuda
@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("algo", [*SWARMS, "auto"])
def test_cuda_agrees_with_the_cpu(algo, compiled):
    case = random_case(1, hours=12, units=5)
    on_cpu = gspso.solve(case, algo, device="cpu", compile=False, **BRIEF)
    on_gpu = gspso.solve(case, algo, device="cuda", compile=compiled, **BRIEF)
    assert on_gpu.is_compiled == compiled
    np.testing.assert_allclose(on_gpu.profits, on_cpu.profits, rtol=5e-3)


@needs_cuda
@pytest.mark.parametrize("repair", ["plain", "economic"])
@pytest.mark.parametrize("copies", [1, 40], ids=["in shared memory", "beyond it"])
def test_cuda_kernel_on_the_last_card(repair, copies):
    case, last = gspso.load_case("sys15", {"copies": copies}), f"cuda:{torch.cuda.device_count() - 1}"
    on_gpu, on_cpu = (
        gspso.solve(case, "bfo12", device=own, repair=repair, compile=True, **BRIEF) for own in (last, "cpu")
    )
    np.testing.assert_allclose(on_gpu.profits, on_cpu.profits, rtol=5e-3)


@needs_cuda
def test_cuda_hedges_as_the_cpu_does():
    scenarios = {"count": 20, "wind_error": 0.3, "plan": "hedged"}
    on_gpu, on_cpu = (
        gspso.solve("sys6_starts", "bfo12", device=own, compile=True, scenarios=scenarios, iterations=4, bound="none")
        for own in ("cuda", "cpu")
    )
    assert on_gpu.history[0, -1] == pytest.approx(on_cpu.history[0, -1], rel=5e-3)


@needs_cuda
def test_cuda_finds_the_water_values_of_the_cpu():
    case = seasonal_lake(weeks=6)
    asked = {"scenarios": LAKE_ERRORS | {"count": 12, "plan": "policy"}, "policy": {"stage_h": 168}}
    on_gpu, on_cpu = (gspso.solve(case, device=own, **asked) for own in ("cuda", "cpu"))
    assert on_gpu.device.startswith("cuda")
    np.testing.assert_allclose(on_gpu.policy.values.values, on_cpu.policy.values.values, atol=0.05)


@needs_cuda
def test_cuda_recovers_from_running_out_of_memory(command):
    # The cap is invisible to the query of memory, so the first chunk needs about four times as much.
    torch.cuda.empty_cache()
    torch.cuda.set_per_process_memory_fraction((torch.cuda.memory_reserved() + 2**28) / torch.cuda.mem_get_info()[1])
    try:
        brief = ("algo=gpac", "algo.repair=plain", "algo.iterations=3")
        ended = command("case=sys15", *brief, "trials=400", "compile=false", "hydra.run.dir=run")
    finally:
        torch.cuda.set_per_process_memory_fraction(1.0)
    assert "Out of device memory" in ended.out
    assert summary_of("run")["feasible_trials"] == 400
