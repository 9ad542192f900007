"""The CUDA form of the kernels, on host threads and under the sanitizers."""

import ctypes
import os
import re
import shutil
import struct
import subprocess
from functools import cache

import numpy as np
import pytest
import torch
from building import built, needs_gcc

import gspso
from benchmarks.generator import random_case, with_real_rules
from gspso.case.plan import MissPrices
from gspso.compiler.sources import sources
from gspso.model.nested import mapped, tensors_in
from gspso.read.presets import preset
from gspso.read.settings import read_settings
from gspso.results.progress import Trial
from gspso.results.risk import Risk
from gspso.settings.own import OwnFunctions
from gspso.swarm.hedging import Hedge
from gspso.swarm.native import layout
from gspso.swarm.native.blocks import FLOAT_BYTES
from gspso.swarm.native.first_step import refuse_differing
from gspso.swarm.native.kernels import NativeKernels
from gspso.swarm.native.launchers import CpuLauncher, Launch
from gspso.swarm.native.layout import variant_for
from gspso.swarm.native.variants import MAIN_FILE
from gspso.swarm.search import SwarmSearch

pytestmark = needs_gcc
HOURS, HANGING_S = 7, 5
# ThreadSanitizer cannot cope with the widest randomising of addresses.
FIXED_ADDRESSES = ["setarch", "-R"] * bool(
    shutil.which("setarch") and not subprocess.run(["setarch", "-R", "true"]).returncode
)


class SanitizerError(Exception):
    pass


@pytest.fixture(scope="session")
def programs(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("replay"), {}

    def program(sanitizer, chunk):
        definitions = variant_for(chunk.constants.objective).definitions
        if (name := sanitizer + "".join(definitions)) not in made:
            made[name] = built("replay.cpp", folder / name, f"-fsanitize={sanitizer}", *definitions)
        return made[name]

    return program


class Replayer:
    """A launcher that hands each tensor to `replay` as a region of its own, so that no access can stray unseen."""

    def __init__(self, program, monkeypatch, lanes, blocks=None, skipped=()):
        self.program, self.lanes, self.blocks, self.skipped = program, lanes, blocks, skipped
        self.tensors, address_of = {}, torch.Tensor.data_ptr

        def noted(tensor):
            self.tensors[address_of(tensor), tensor.nbytes] = tensor
            return address_of(tensor)

        monkeypatch.setattr(torch.Tensor, "data_ptr", noted)

    def shape(self, count, variant):
        scratch_values = variant.scratch_values if variant else 0
        if self.blocks:
            return Launch(self.blocks, self.lanes, block_values=scratch_values)
        return Launch(count, self.lanes, FLOAT_BYTES * scratch_values)

    def launch(self, kernel, shape, *arguments):
        regions = [(ctypes.addressof(own), ctypes.sizeof(own), True) for own in arguments]
        regions += [
            (*key, own.dtype == torch.int64) for key, own in sorted(self.tensors.items(), key=lambda own: -own[0][1])
        ]
        recorded = [struct.pack("3Q", *region) + ctypes.string_at(*region[:2]) for region in regions]
        file = self.program.with_suffix(".launch")
        file.write_bytes(struct.pack("2Q", len(regions), len(arguments)) + b"".join(recorded))
        words = [*FIXED_ADDRESSES, self.program, file, kernel, *map(str, shape[:3]), *self.skipped]
        options = {"TSAN_OPTIONS": "halt_on_error=1 symbolize=0 atexit_sleep_ms=0", "ASAN_OPTIONS": "detect_leaks=0"}
        # Without a barrier, lanes can part ways and wait for each other for ever.
        words = ["timeout", str(HANGING_S), *words] if self.skipped else words
        ended = subprocess.run(words, capture_output=True, text=True, env=os.environ | options)
        if ended.returncode:
            raise SanitizerError(ended.stderr[:2000] or f"ended with {ended.returncode}")
        content, place = file.read_bytes(), 16
        for (address, size, _), before in zip(regions, recorded, strict=True):
            if content[place : place + len(before)] != before:
                ctypes.memmove(address, content[place + 24 :], size)
            place += len(before)


def chunk_of(cases, repair, hedge=None):
    algo = preset("algo", "gpac") | {"repair": repair, "particles": 3}
    settings = read_settings({"algo": algo, "compile": False}, cases[0])
    search = SwarmSearch(cases, settings, torch.device("cpu"), OwnFunctions(), print, hedge=hedge)
    return search.chunk([Trial(0, 0, 0), Trial(0, 0, 1)])


@cache
def full_case(repair, varies):
    """With every part of the kernels in use."""
    for seed in range(999):
        case = random_case(seed, HOURS, 5)
        case = with_real_rules(case, seed, for_plain_repair=True) if varies else case
        if len(case.storage) > 1 and case.wind and case.steps == HOURS and case.units("min_up_h").max() > 1:
            changes = {"load_mw": case.load_mw * [1, 1, 1, 0.05, 1, 1, 1], "market.sell_max_mw": 0}
            problem = chunk_of([dip := gspso.load_case(case, changes)], "plain").constants.objective.problem
            if problem.varies == varies and all(problem.traits[1:]):
                real = {"pump_min_mw": 5, "pump_start_cost": 9, "inflow_mw": 3, "reserve_max_mw": 4, "loss_per_h": 0.01}
                return gspso.load_case(
                    dip, {"storage.S1": real, "thermal.G1.reserve_max_mw": 9} if repair == "economic" else {}
                )
    raise LookupError


def stepwise_changes(case, is_convex):
    """Starts are then too slow for the load after its dip."""
    slow = {"ramp_up_mw": 12, "ramp_down_mw": 12} | ({} if is_convex else {"valve_cost": 90, "valve_frequency": 0.2})
    zones = {name: [] if is_convex else [[own.max_mw - 9, own.max_mw - 5]] for name, own in case.thermal.items()}
    changes = {f"thermal.{name}": slow | {"zones": own} for name, own in zones.items()}
    return changes | ({} if is_convex else {"losses.quadratic": [[1e-5] * 5] * 5})


@cache
def chunk_for(kind, repair="economic"):
    case = full_case(repair, kind not in ("steady", "untimed"))
    if kind == "untimed":
        free = {"min_up_h": 1, "min_down_h": 1, "start_cost": 0}
        case = gspso.load_case(case, {f"thermal.{name}": free for name in case.thermal})
    if kind in ("ramps", "nonconvex"):
        case = gspso.load_case(case, stepwise_changes(case, kind == "ramps"))
    if kind != "hedged":
        return chunk_of([case], repair)
    free = {"storage.S1": {"pump_min_mw": 0, "pump_start_cost": 0}}
    cases = [gspso.load_case(case, free | {"load_mw": share * case.load_mw}) for share in (1, 0.8, 1.3)]
    hedge = Hedge(Risk(np.full(3, 1 / 3), 0, 0.05), MissPrices(900, 90, 50), lambda _: {0: 0.6, 2: 0.4})
    return chunk_of(cases, repair, hedge)


def flown(launcher, chunk):
    """All that two steps and a pricing give, or under a hedged plan a commitment and its price."""
    kernels, state, objective = NativeKernels(launcher), mapped(torch.clone, chunk.state), chunk.constants.objective
    if chunk.search.hedging:
        genes = torch.rand(state.swarm.position[:1].shape, generator=torch.Generator().manual_seed(0))
        on, priced = kernels.decide(objective, genes).on, chunk.search.hedging._parts[0].objective
        return [on, NativeKernels(launcher).committed_fitness(priced, torch.cat([on, genes[:, :, on.shape[2] :]], 2))]
    for iteration in range(2):
        state, seen = kernels.fly(True, "global", chunk.constants, state, chunk.draws(iteration), torch.tensor(0.5))
    return tensors_in((state, seen, kernels.price(objective, state.swarm.position)))


def on_cpu(chunk):
    return flown(CpuLauncher(variant_for(chunk.constants.objective), print), chunk)


@pytest.mark.parametrize(
    ("kind", "repair", "sanitizer"),
    [
        *((kind, "economic", "address") for kind in ("varying", "steady", "untimed", "hedged")),
        *((kind, "economic", "thread") for kind in ("varying", "hedged")),
        *(("varying", "plain", sanitizer) for sanitizer in ("address", "thread")),
        ("steady", "plain", "address"),
    ],
)
@pytest.mark.parametrize(("lanes", "blocks"), [(2, None), (16, None), (4, 2)])
def test_it_gives_the_cpus_bits_and_is_clean(programs, monkeypatch, kind, repair, sanitizer, lanes, blocks):
    """With `blocks`, so many take turns at the particles, and have their rows in global memory."""
    expected = on_cpu(chunk := chunk_for(kind, repair))
    launcher = Replayer(programs(sanitizer, chunk), monkeypatch, lanes, blocks)
    assert all(map(torch.equal, flown(launcher, chunk), expected))
    if kind != "hedged":
        refuse_differing(launcher, chunk.constants)


@pytest.mark.parametrize(("kind", "repair"), [("nonconvex", "economic"), ("ramps", "economic"), ("nonconvex", "plain")])
@pytest.mark.parametrize(
    ("sanitizer", "lanes", "blocks"), [("thread", 4, None), ("address", 2, None), ("address", 8, 1)]
)
def test_so_does_a_dispatch_hour_by_hour_but_for_the_order_of_its_sums(
    programs, monkeypatch, kind, repair, sanitizer, lanes, blocks
):
    expected = on_cpu(chunk := chunk_for(kind, repair))
    launcher = Replayer(programs(sanitizer, chunk), monkeypatch, lanes, blocks)
    torch.testing.assert_close(flown(launcher, chunk), expected, rtol=1e-4, atol=0.02)


BARRIERS = [
    f"/{name}:{number}"
    for name, text in sources(MAIN_FILE).items()
    for number, line in enumerate(text.decode().splitlines(), 1)
    if re.fullmatch(r" +barrier\(\);", line)
]
# The kinds of case that reach a file's barriers.
PLAIN, STEPWISE, ECONOMIC = ("varying", "plain"), ("nonconvex", "plain"), ("ramps", "economic")
KINDS_BY_FILE = {
    **dict.fromkeys(("commitment.h", "plain.h"), (PLAIN,)),
    **dict.fromkeys(("envelopes.h", "hour.h"), (STEPWISE, ECONOMIC)),
    "kernels.cpp": (PLAIN, ECONOMIC),
}


@pytest.mark.parametrize("barrier", BARRIERS)
def test_without_any_one_barrier_that_check_fails(programs, monkeypatch, barrier):
    kinds = KINDS_BY_FILE.get(barrier[1:].partition(":")[0], (("varying",), ECONOMIC, ("hedged",), STEPWISE))
    # A flag that is read too early can send a lane to a null address before the race is reported.
    with pytest.raises(SanitizerError, match="data race|ThreadSanitizer: SEGV|ended with 124"):
        # ThreadSanitizer remembers only the last few accesses to a word, so a run can miss a race.
        for chunk in [chunk_for(*kind) for kind in kinds] * 8:
            flown(Replayer(programs("thread", chunk), monkeypatch, 4, skipped=[barrier]), chunk)


@pytest.mark.parametrize(("rows", "repair"), [("PLAIN_ROWS", "plain"), ("CLEARING_ROWS", "economic")])
def test_too_little_scratch_fails_it_too(programs, monkeypatch, rows, repair):
    monkeypatch.setattr(layout, rows, getattr(layout, rows) - 12)
    with pytest.raises(SanitizerError, match="AddressSanitizer"):
        flown(Replayer(programs("address", chunk := chunk_for("varying", repair)), monkeypatch, 2), chunk)
