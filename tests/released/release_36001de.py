"""Uses every name that the docs of commit 36001de list, and nothing else. Run it in an empty folder."""

import contextlib
import csv
import gzip
import io
import json
import runpy
import sys
from pathlib import Path

import openpyxl
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import gspso

QUIET = "report=false tensorboard=false"
CASE = {
    "version": 1,
    "name": "every_key",
    "hours": 3,
    "start": "2025-05-13T00:00",
    "timezone": "Europe/Berlin",
    "copies": 1,
    "load_mw": [60, 130, 90],
    "energy_price": [20, 60, 40],
    "reserve_price": 2,
    "reserve": {"load_share": 0.05, "wind_share": 0.1, "fixed_mw": 1, "counts_toward_min": False},
    "market": {"sell_max_mw": 10, "buy_max_mw": 10},
    "thermal": {
        "A": {
            **{"min_mw": 10, "max_mw": 100, "no_load_cost": 100, "linear_cost": 10, "quadratic_cost": 0.01},
            **{"om_cost": 1, "start_cost": 50, "must_run": True, "initial_h": 5, "initial_mw": 50},
            **{"ramp_up_mw": 100, "ramp_down_mw": 100, "start_max_mw": 100, "stop_max_mw": 100},
        },
        "B": {
            **{"min_mw": 10, "max_mw": 60, "cost_curve": [{"mw": 10, "cost": 400}, {"mw": 60, "cost": 1900}]},
            **{"start_cost": [{"after_h": 1, "cost": 20}, {"after_h": 3, "cost": 40}], "min_up_h": 2, "min_down_h": 2},
        },
        "Gone": None,
    },
    "wind": {
        "W": {"available_mw": [5, 10, 15], "min_mw": 1, "om_cost": 1, "capacity_mw": 20},
        "V": {
            "speed_ms": 9,
            "turbines": 2,
            "turbine": {"rated_mw": 2, "cut_in_ms": 3, "rated_ms": 12, "cut_out_ms": 25},
        },
    },
    "storage": {
        "S": {
            **{"generate_max_mw": 20, "pump_max_mw": 20, "efficiency": 0.8},
            **{"upper_min_mwh": 5, "upper_max_mwh": 100, "upper_initial_mwh": 50, "upper_final_mwh": 50},
            **{"lower_min_mwh": 0, "lower_max_mwh": 100, "lower_initial_mwh": 50},
        }
    },
}
RULE = """
def every_field(flight):
    pulls = flight.c1 * flight.r1 * (flight.own_best - flight.position)
    pulls = pulls + flight.c2 * flight.r2 * (flight.leader - flight.position)
    return flight.inertia * flight.velocity + pulls + flight.c3 * flight.r3 * (flight.congregator - flight.position)
"""


def command(line, module="gspso", status=0):
    sys.argv, printed = [module, *line.split()], io.StringIO()
    try:
        with contextlib.redirect_stdout(printed):
            runpy.run_module(module, run_name="__main__", alter_sys=True)
    except SystemExit as ended:
        assert (ended.code or 0) == status, (line, ended.code)
    return printed.getvalue()


def has_columns(path, names):
    with Path(path).open(newline="") as stream:
        assert set(names.split()) <= set(next(csv.reader(stream))), path


def has_files(folder, patterns):
    assert all(list(Path(folder).glob(pattern)) for pattern in patterns.split()), folder


def cases():
    shipped = ["sys6", "sys15", "sys6_starts", "wind_storage", *(f"kazarlis{n}" for n in (10, 20, 40, 60, 80, 100))]
    for name in shipped:
        gspso.load_case(name)
    Path("case.json").write_text(json.dumps(CASE))
    Path("case.json.gz").write_bytes(gzip.compress(json.dumps(CASE).encode()))
    assert gspso.load_case(Path("case.json.gz")) == gspso.load_case(source=CASE, overrides={})

    rows = [f"13.05.2025 0{hour}:00;DE;{mw}" for hour, mw in ((1, "60,0"), (2, "130,0"), (3, "90,0"))]
    Path("load.csv").write_text("\n".join(["When;Zone;Load", *rows]), encoding="cp1252")
    reference = {"file": "load.csv", "column": "Load", "where": {"Zone": "DE"}, "time_column": "When", "stamp": "end"}
    reference |= {"timezone": "Europe/Berlin", "date_format": "%d.%m.%Y %H:%M", "decimal": ",", "encoding": "cp1252"}
    for sizing in ({"unit": "kW", "scale": 1000}, {"unit": "MWh", "peak": 130}):
        assert gspso.load_case(CASE | {"load_mw": reference | sizing}) == gspso.load_case(CASE)
    book = openpyxl.Workbook()
    book.active.title = "Fleet"
    for row in (["name", "min_mw", "max_mw", "# note"], ["A", 0, 200, "made up"]):
        book.active.append(row)
    book.save("units.xlsx")
    gspso.load_case(CASE | {"thermal": {"file": "units.xlsx", "sheet": "Fleet"}})


def python():
    case = gspso.load_case(CASE, {"storage.S.efficiency": 0.75})
    common = {"seed": 1, "device": "cpu", "compile": False, "threads": 1, "time_limit_s": 100}
    best = gspso.solve(case, algo="milp", gap=1e-6, bound="milp", bound_time_limit_s=9, **common)
    assert best.profit <= best.bound and 0 <= best.gap < 1e-3 and best.summary()["algo"] == "milp"
    for key, assets in {
        "on": 2,
        "thermal_mw": 2,
        "reserve_mw": 2,
        "wind_mw": 2,
        "generate_mw": 1,
        "pump_mw": 1,
    }.items():
        assert getattr(best.schedule, key).shape == (assets, 3)
    assert best.schedule.net_sale_mw.shape == (3,)

    rule = {}
    exec(RULE, rule)
    foraging = {"reproduction": {"every": 0.3, "share": 0.5}, "dispersal": {"every": 0.5, "share": 0.2}}
    flight = {"c1": 2.05, "c2": 2.05, "c3": 1, "inertia_max": 0.9, "inertia_min": 0.4, "constriction": True}
    swarming = {"attract_depth": 0.1, "attract_width": 0.2, "repel_height": 0.1, "repel_width": 10}
    for algo, own in [
        *((name, {}) for name in ("cpso", "lpso", "gpac", "bfo1", "bfo2", "bfo12")),
        ("gpac", {"leader": "nearest", "velocity": "conventional", **flight, **foraging}),
        ("bfo12", {"velocity": rule["every_field"]}),
        ({"defaults": ["gpac", "_self_"], "name": "mine", "velocity": "congregation"}, {}),
        ("bfo", {"step": 0.1, "swim_steps": 1, **swarming, **foraging}),
        ("memetic", {"stall": 3, "gap": 0.001, "rounds": 2, "water_values": 16}),
        ("memetic", {"reproduction": {"every": 2, "share": 0.3}, "dispersal": {"every": 2, "share": 1}}),
    ]:
        result = gspso.solve(case, algo, trials=2, particles=5, iterations=4, bound="lp", **own, **common)
        assert len(result.profits) == 2 and 0.5 * best.profit < result.profit <= best.bound + 0.01

    errors = {"wind_error": 0.2, "price_error": 0.1, "load_error": 0.01, "hour_correlation": 0.5, "farm_correlation": 0}
    batch = gspso.solve(CASE, scenarios={"count": 2, "cvar_share": 0.5, "storage_value": True, **errors})
    for one in batch.scenarios:
        assert one.label and one.schedule and one.profit <= one.bound and one.gap >= 0 and one.cause is None

    for kind in (gspso.InputError, gspso.InfeasibleError, gspso.NoScheduleError):
        assert issubclass(kind, gspso.GspsoError)
    for changes, kind in (({"hours": 0}, gspso.InputError), ({"load_mw": 999}, gspso.InfeasibleError)):
        with contextlib.suppress(kind):
            gspso.solve(CASE | changes)
            raise AssertionError(changes)


def one_run():
    grid = "algo.c1=[0.3,0.6] algo.c2=[0.4,0.8] algo.grid=zip algo.particles=4 algo.iterations=3 trials=2"
    run = "seed=1 device=auto compile=auto threads=1 bound=lp bound_time_limit_s=5 checkpoint_every_s=10"
    outputs = "report=true tensorboard=true figure_formats=[svg,pdf,png] hydra.run.dir=run"
    command(f"case_file=case.json case.storage.S.efficiency=0.75 algo=gpac {grid} {run} {outputs}")
    has_files("run", "case.yaml settings.yaml report.html convergence.csv grid.csv figures/*.pdf figures/*.png")
    has_columns("run/trials.csv", "trial profit feasible")
    has_columns("run/schedule.csv", "hour time A.on A.mw A.reserve_mw W.mw market.net_sale_mw")
    has_columns("run/schedule.csv", "S.generate_mw S.pump_mw S.upper_mwh S.lower_mwh")
    summary = json.loads(Path("run/summary.json").read_text())
    keys = "version case algo device seed trials feasible_trials profit bound gap bound_method seconds cut_short"
    assert {*keys.split(), "compiled", "evaluations", "profit_terms", "settings", "versions"} <= summary.keys()
    assert {"min", "mean", "max", "std"} <= summary["profit"].keys()
    tags = {f"profit/{tag}" for tag in ("best", "mean", "worst", "bound", "gap")}
    assert tags | {"swarm/diversity", "swarm/feasible_share"} <= set(EventAccumulator("run").Reload().Tags()["scalars"])
    assert "feasible" in command("run", "gspso.check")
    assert "feasible" in command("run/case.yaml run/schedule.csv", "gspso.check")
    command(f"case_file=run/case.yaml algo=milp algo.start=run algo.gap=0.001 algo.time_limit_s=9 {QUIET}")

    command(f"case=kazarlis10 algo=bfo12 trials=2 algo.iterations=3 time_limit_s=0.001 {QUIET} hydra.run.dir=long")
    has_files("long", "checkpoint*.npz")
    assert "cost" in json.loads(Path("long/summary.json").read_text())
    command("resume=long device=cpu threads=1")
    assert not json.loads(Path("long/summary.json").read_text())["cut_short"]
    assert "particles" in command("algo=gpac --help")
    command("trials=0", status=2)
    command("case.load_mw=9999", status=3)


def scenarios():
    columns = "load_mw energy_price reserve_price reserve.fixed_mw market.sell_max_mw market.buy_max_mw"
    header = ["scenario", "hour", *columns.split(), "V", "wind.W.available_mw", "wind.W.min_mw"]
    rows = [f"calm,{hour},80,30,1,1,5,5,2,3,0" for hour in (1, 2, 3)]
    Path("own.csv").write_text("\n".join([",".join(header), *rows]))
    command(f"case_file=case.json scenarios.file=own.csv {QUIET} hydra.run.dir=own")
    has_files("own", "scenarios.npz schedules/0001.csv")
    has_columns("own/scenarios.csv", "scenario profit feasible wind_curtailed_mwh pumped_mwh bound gap cause schedule")
    assert "scenarios" in json.loads(Path("own/summary.json").read_text())

    stress = f"scenarios.count=2 scenarios.wind_error=0.4 scenarios.shortfall_price=100 {QUIET}"
    command(f"scenarios.plan=run {stress} hydra.run.dir=stored")
    command(f"case_file=case.json algo=milp scenarios.plan=forecast {stress} hydra.run.dir=forecast")
    for folder in ("stored", "forecast"):
        has_files(folder, "shortfall.csv schedule.csv")
        has_columns(f"{folder}/scenarios.csv", "shortfall_mwh reserve_shortfall_mwh surplus_mwh")

    Path("prices.csv").write_text("price\n" + "20\n60\n40\n" * 2)
    Path("weeks.json").write_text(json.dumps(CASE | {"energy_price": {"file": "prices.csv", "column": "price"}}))
    command(f"case_file=weeks.json algo=milp scenarios.weeks=2 {QUIET} hydra.run.dir=weeks")
    has_columns("weeks/scenarios.csv", "storage_value")


def sweeps():
    Path("conf/algo").mkdir(parents=True)
    Path("conf/algo/own.py").write_text(RULE)
    Path("conf/algo/own.yaml").write_text("defaults: [bfo12, _self_]\nname: own\nvelocity: own.py:every_field")
    brief = f"case_file=case.json trials=3 algo.iterations=2 {QUIET}"
    command(f"-m --config-dir conf algo=own,bfo12 {brief} hydra.sweep.dir=sweep")
    command("sweep --out compared --figure-formats svg", "gspso.compare")
    has_files("compared", "comparison.csv comparison.tex tests.csv comparison.html figures/*.svg")
    command(f"-m algo=gpac algo.c3=1,2 {brief} hydra/launcher=box hydra.launcher.n_jobs=1 hydra.sweep.dir=box")
    has_files("box", "0*/summary.json 1*/summary.json")
    tuning = "hydra/sweeper=tune hydra.sweeper.n_trials=2 algo.c3=interval(1,2)"
    command(f"-m algo=gpac {tuning} {brief} hydra.sweep.dir=tuned")
    has_files("tuned", "optimization_results.yaml")
    assert "partition: gpu" in command("hydra/launcher=slurm hydra.launcher.partition=gpu --cfg hydra")


if __name__ == "__main__":
    for part in (cases, python, one_run, scenarios, sweeps):
        part()
    print("Every name works.")
