"""Every kind of job on a simulated card, whose kernels go through cuda-bindings to a stand-in for the driver."""

import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from building import needs_gcc
from driver_stand_in import ANY_VARIANT, Driver
from helpers import QUIET, SWARMS, case_file, rule, summary_of
from simulated_card import COUNTS, card

import gspso
from gspso.batch import device, pricing, searches
from gspso.batch.monitor import Monitor
from gspso.case.parts import part_of
from gspso.model.nested import tensors_in
from gspso.read.presets import preset
from gspso.read.settings import read_settings
from gspso.results.progress import Trial
from gspso.settings.own import OwnFunctions
from gspso.swarm.chunks import SwarmChunk
from gspso.swarm.decoding import Decoder
from gspso.swarm.native import launchers, nvrtc
from gspso.swarm.native.first_step import refuse_differing
from gspso.swarm.native.layout import variant_for
from gspso.swarm.search import SwarmSearch
from gspso.swarm.velocity import conventional

pytest.importorskip("cuda.bindings")
pytestmark = [needs_gcc, pytest.mark.skipif(bool(shutil.which("nvidia-smi")), reason="the real driver is here")]
BRIEF = {"trials": 2, "iterations": 4, "particles": 6, "bound": "none"}
DAY = gspso.load_case(
    "kazarlis10",
    {
        "wind.W.available_mw": 90,
        "storage.S": {
            "generate_max_mw": 50,
            "pump_max_mw": 50,
            "efficiency": 0.8,
            "upper_max_mwh": 300,
            "upper_initial_mwh": 100,
        },
    },
)
# The simulated card is slow where the work goes hour by hour.
MORNING = part_of(DAY, 0, 6)
STREAM, REAL_IMAGE = 777, nvrtc._image


@pytest.fixture(scope="session")
def the_driver(tmp_path_factory):
    return Driver(tmp_path_factory.mktemp("driver"))


@pytest.fixture
def driver(the_driver, monkeypatch):
    """`device=auto` then takes the simulated card."""

    def noted(architecture, variant, image_of=nvrtc._image):
        found = image_of(architecture, variant)
        the_driver.images[architecture, variant] = found[0]
        return found

    def chosen(name, *arguments):
        return device.Choice(torch.device("cpu") if name == "cpu" else card())

    the_driver.reset()
    monkeypatch.setattr(nvrtc, "_image", noted)
    monkeypatch.setattr("torch.cuda.current_stream", lambda index: SimpleNamespace(cuda_stream=STREAM + index))
    for module in (device, searches, pricing):
        monkeypatch.setattr(module, "choose_device", chosen)
    COUNTS.clear()
    yield the_driver
    faults, contexts = the_driver.faults, the_driver.contexts
    the_driver.reset(cards=0)
    assert not faults and not contexts


@pytest.mark.parametrize(
    ("algo", "settings"),
    [
        *((algo, {}) for algo in SWARMS),
        ("bfo12", {"repair": "plain"}),
        ("cpso", {"memory": "hourly"}),
        ("lpso", {"memory": "hourly", "repair": "plain"}),
        ("gpac", {"velocity": conventional}),
        ("gpac", {"c1": [0.5, 1], "scenarios": {"count": 2, "wind_error": 0.3}}),
    ],
)
def test_a_swarm_ends_on_the_card_as_on_the_cpu(driver, algo, settings):
    on_card, on_cpu = (
        gspso.solve(DAY, algo, device=name, compile=True, **BRIEF, **settings) for name in ("auto", "cpu")
    )
    assert (on_card.device, on_card.is_compiled) == ("card:0", True)
    np.testing.assert_array_equal(on_card.history, on_cpu.history)
    assert {launch.stream for launch in driver.launches} == {STREAM}


@pytest.mark.parametrize("job", ["economic", "plain", "ramps", "inflow"])
def test_many_trials_are_decoded_on_the_card(driver, monkeypatch, job):
    changes = {"ramps": {"thermal.G1.ramp_up_mw": 150}, "inflow": {"storage.S.inflow_mw": 5}}.get(job, {})
    asked = BRIEF | {"trials": 3, "iterations": 0, "compile": True, "repair": "plain" if job == "plain" else "economic"}
    on_cpu = gspso.solve(case := gspso.load_case(MORNING, changes), "gpac", device="cpu", **asked)
    devices, stack = set(), Decoder.stack
    monkeypatch.setattr("gspso.swarm.finalists.DECODED_VALUES", 1)
    monkeypatch.setattr("gspso.swarm.finalists._first_alike", lambda _, own: np.arange(len(own.scenarios)))
    monkeypatch.setattr(Decoder, "stack", lambda *given: devices.add(given[2].device.type) or stack(*given))
    assert gspso.solve(case, "gpac", **asked).profits == pytest.approx(on_cpu.profits, nan_ok=True)
    assert devices == {"card"}


def test_a_case_that_varies_and_is_too_large_for_shared_memory(driver):
    case = gspso.load_case("sys15", {"step_minutes": 15, "thermal.G1.outages": {"from": 5, "to": 9}})
    on_card, on_cpu = (gspso.solve(case, "gpac", device=name, compile=True, **BRIEF) for name in ("auto", "cpu"))
    assert on_card.profits.tolist() == on_cpu.profits.tolist() and not any(own.shared_bytes for own in driver.launches)


def test_water_values_are_found_on_the_card_with_two_waits_a_stage(driver):
    asked = {"scenarios": {"count": 4, "load_error": 0.05, "plan": "policy"}, "policy": {"stage_h": 2}, "bound": "none"}
    case = gspso.load_case(MORNING, {"storage.S.inflow_mw": 5, "storage.S.loss_per_h": 0.01})
    case = case.model_copy(update={"thermal": dict([*case.thermal.items()][:3])})
    on_cpu, on_card = (gspso.solve(case, device=name, **asked) for name in ("cpu", "auto"))
    assert on_card.device == "card:0" and COUNTS["waits"] <= 2 * 3
    np.testing.assert_array_equal(on_card.policy.values.values, on_cpu.policy.values.values)


SOME = {"count": 2, "wind_error": 0.2}
SEARCH = {"iterations": 2, "particles": 2, "finish": False, "bound": "none"}
JOBS = {
    "an eager swarm": (rule("fixed_speed_pump"), {"algo": "bfo12", "compile": False, **BRIEF, "iterations": 1}),
    "a hedging swarm": (
        rule("outage"),
        {"algo": "bfo12", "compile": True, **BRIEF, "scenarios": SOME | {"plan": "hedged"}},
    ),
    "eager bacteria": (DAY, {"algo": "bfo", "compile": False, "repair": "plain", **BRIEF}),
    "hour by hour": ("gaing6", {"algo": "bfo12", "compile": True, **BRIEF}),
    "de, with an extra cost": ("valve3", {"algo": "de", "extra_cost": lambda plan: plan.thermal_mw.sum(-2), **BRIEF}),
    "bacteria on a budget": ("valve3", {"algo": "bfo", **BRIEF, "particles": 2, "evaluations": 6, "swim_steps": 1}),
    "auto": (DAY, SEARCH),
    "a real plant": (rule("fixed_speed_pump"), SEARCH | {"finish": True}),
    "ramps": ("kazarlis10", SEARCH),
    "a batch": (rule("carbon_price"), SEARCH | {"scenarios": SOME}),
    "the value of storage": (rule("battery"), SEARCH | {"scenarios": SOME | {"storage_value": True}}),
    "a stress test": (DAY, {"algo": "milp", "gap": 0.05, "scenarios": SOME | {"plan": "forecast"}}),
    "a hedged plan": (rule("outage"), SEARCH | {"scenarios": SOME | {"plan": "hedged"}}),
    "rolling windows": (DAY, {"algo": "gpac", "compile": True, **BRIEF, "rolling": {"window_h": 18, "keep_h": 12}}),
    "a backtest": (rule("outage"), SEARCH | {"rolling": {"window_h": 3, "actual": {"load_mw": 40}}}),
}


@pytest.mark.parametrize("job", JOBS)
def test_every_kind_of_job(driver, no_fresh, job):
    case, settings = JOBS[job]
    case = gspso.load_case(case, {"thermal.G1.ramp_up_mw": 150} if job == "ramps" else {})
    on_card = gspso.solve(case, **settings)
    assert COUNTS["launches"] and on_card.profits == pytest.approx(
        gspso.solve(case, device="cpu", **settings).profits, nan_ok=True
    )


def test_a_problem_on_the_card(driver):
    genes = np.random.default_rng(0).random((5, 6))
    on_card, on_cpu = (gspso.problem("gaing6", name) for name in ("auto", "cpu"))
    assert on_card.device.type != "cpu" and on_card(genes) == pytest.approx(on_cpu(genes))


def title_chunk(trials):
    case = gspso.load_case("sys15")
    settings = read_settings({"algo": preset("algo", "bfo12")}, case)
    return SwarmSearch([case], settings, card(), OwnFunctions(), print).chunk(
        [Trial(0, 0, repeat) for repeat in range(trials)]
    )


def test_the_launches_and_the_traffic_of_a_step(driver):
    chunk = title_chunk(4)
    chunk.advance(0)
    COUNTS.clear()
    chunk.advance(1)
    state_bytes = sum(part.nbytes for part in tensors_in(chunk.state))
    assert COUNTS["launches"] <= 4 and 2 * state_bytes < COUNTS["bytes"] <= 3.2 * state_bytes
    assert COUNTS["waits"] == 0


def test_the_title_command_launches_and_waits_little(driver, monkeypatch):
    """With foraging, the draws and the reports of progress."""
    marks = []
    monkeypatch.setattr(Monitor, "advanced", lambda *_: marks.append(COUNTS.copy()))
    monkeypatch.setattr("gspso.batch.searches._add_baselines", lambda *_: None)
    result = gspso.solve("sys15", "bfo12", trials=1, bound="none")
    spent, iterations = marks[-1] - marks[0], result.settings.algo.iterations
    print(spent, iterations, len(marks))
    assert result.is_compiled and spent["launches"] <= 8 * iterations and spent["waits"] <= 2 * (len(marks) - 1)


def test_the_second_card_has_its_own_build_context_and_stream(driver):
    settings = read_settings({"algo": preset("algo", "gpac"), "compile": False}, DAY)
    chunk, driver.on_card = (
        SwarmSearch([DAY], settings, torch.device("cpu"), OwnFunctions(), print).chunk([Trial(0, 0, 0)]),
        False,
    )
    variant = variant_for(chunk.constants.objective)
    refuse_differing(launchers.launcher_for(torch.device("cuda:1"), variant, print), chunk.constants)
    assert {(own.card, own.stream) for own in driver.launches} == {(1, STREAM + 1)}
    assert (90, variant) in driver.images


def test_each_build_is_kept_and_none_is_made_for_the_cpu(driver, monkeypatch, tmp_path):
    builds, larger = [], ANY_VARIANT._replace(sizes=(("hours", 2), *ANY_VARIANT.sizes[1:]))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("TORCHINDUCTOR_CACHE_DIR", raising=False)
    monkeypatch.setattr(nvrtc, "build", lambda _, variant: builds.append(variant) or nvrtc.Built(b"image", ""))
    monkeypatch.setattr(nvrtc, "_image", REAL_IMAGE.__wrapped__)
    gspso.solve(DAY, "gpac", device="cpu", **BRIEF)
    assert [nvrtc.image_for(1, own) for own in (ANY_VARIANT, larger) * 2] == [(b"image", None)] * 4
    assert builds == [ANY_VARIANT, larger]


def test_a_card_that_is_newer_than_nvrtc_gets_ptx():
    assert b".entry step" in nvrtc.build(990, ANY_VARIANT).image


def wrong_pulls(launch):
    if launch.kernel == "step":
        launch.structs[1].congregates = 0


FAULTS = {
    "positions after a flight differ": lambda driver, _: setattr(driver, "tamper", wrong_pulls),
    "CUDA_ERROR_LAUNCH_OUT_OF_RESOURCES": lambda driver, _: setattr(driver, "tamper", lambda _: 701),
    "CUDA_ERROR_INVALID_VALUE": lambda driver, _: setattr(driver, "tamper", lambda _: len(driver.launches) > 14),
    "NVRTC failed: ": lambda _, patch: patch.setattr(nvrtc, "_image", lambda *own: nvrtc.build(*own, ["-DTINY=;"])),
    "CUDA_ERROR_NO_DEVICE": lambda driver, _: driver.reset(cards=0),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_where_the_kernel_fails_the_run_goes_on_eagerly_and_says_why(driver, command, monkeypatch, fault):
    FAULTS[fault](driver, monkeypatch)
    words = (f"case_file={case_file('.', MORNING.to_mapping())}", "algo=gpac", "trials=2", "algo.iterations=4")
    words += ("algo.repair=plain", "bound=none", *QUIET)
    printed = command(*words, "hydra.run.dir=run").out
    assert "Running without compiling" in printed and fault in printed and not summary_of("run")["compiled"]
    command(*words, "compile=false", "hydra.run.dir=eager")
    assert Path("run/trials.csv").read_text() == Path("eager/trials.csv").read_text()
    assert summary_of("run")["evaluations"] == summary_of("eager")["evaluations"]
    assert command(*words, "compile=true").status == 2


@pytest.mark.parametrize(("first", "second"), [("auto", "cpu"), ("cpu", "auto")])
def test_a_run_resumes_on_another_kind_of_device(driver, command, first, second):
    words = ("case=kazarlis10", "algo=bfo12", "trials=2", "algo.iterations=12", "compile=true", "bound=none", *QUIET)
    command(*words, "device=cpu", "hydra.run.dir=whole")
    assert not command(*words, f"device={first}", "time_limit_s=0.001", "hydra.run.dir=run").err
    assert summary_of("run")["cut_short"] and "Resuming" in command("resume=run", f"device={second}").out
    assert Path("run/trials.csv").read_text() == Path("whole/trials.csv").read_text()


def test_running_out_of_memory_between_kernels_changes_nothing(driver, monkeypatch):
    brief, advance = BRIEF | {"trials": 3, "iterations": 8}, SwarmChunk.advance
    whole = gspso.solve(DAY, "bfo12", **brief)

    def failing(chunk, iteration):
        if len(chunk.keys) == 3 and iteration == 5:
            raise torch.OutOfMemoryError
        return advance(chunk, iteration)

    monkeypatch.setattr(SwarmChunk, "advance", failing)
    shrunk = gspso.solve(DAY, "bfo12", **brief)
    assert (shrunk.history.tolist(), shrunk.evaluations) == (whole.history.tolist(), whole.evaluations)


@pytest.mark.parametrize("fault", [lambda x: x.numpy(), lambda x: x + torch.ones(3)])
def test_the_card_is_strict_and_counts_its_waits(fault):
    values = torch.ones(3, device=card())
    with pytest.raises((TypeError, RuntimeError)):
        fault(values)
    COUNTS.clear()
    assert (float(values.sum()), len(values[values > 0]), COUNTS["waits"]) == (3, 3, 2)
