"""The default algorithm and the swarms on valve points, zones and losses."""

import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

import gspso
from benchmarks.command import ROOT, case_file, run_command
from benchmarks.generator import random_case, with_nonconvex_rules
from benchmarks.measure import table
from benchmarks.swarms import SWARMS
from gspso.case.schema import Case
from gspso.read import presets
from gspso.read.document import read_mapping
from gspso.results.statistics import friedman

BEST_KNOWN = read_mapping(presets.CONF_DIR / "defaults.yaml")["best_known_cost"]
ALGORITHMS = (*SWARMS, "de")
BUDGET = {"particles": 50, "evaluations": 20_050, "trials": 20}


def _with_valves(name: str, seed: int, **changes: object) -> Case:
    """Each unit's ripple is a tenth of its fuel at full output, with three or four arches."""
    stated, random = gspso.load_case(name, changes).to_mapping(), np.random.default_rng(seed)
    for unit in stated["thermal"].values():
        ripple, span_mw = 0.1 * unit["linear_cost"] * unit["max_mw"], unit["max_mw"] - unit["min_mw"]
        unit |= {"valve_cost": ripple, "valve_frequency": float(np.pi * random.uniform(3, 4) / span_mw)}
    return gspso.load_case(stated | {"name": f"{name} with valve points"})


def _other_cases() -> Iterator[Case]:
    """Made up, and with no reference but their own bounds."""
    factors = np.random.default_rng(0).normal(size=(40, 40))
    losses = {
        count: {"quadratic": (factors @ factors.T / 40 + 0.5)[:count, :count] * 1e-4 / count} for count in (10, 40)
    }
    yield gspso.load_case("valve13_1800", {"name": "valve13 at 2,520 MW", "load_mw": 2520})
    yield gspso.load_case("valve13_1800", {"name": "valve13, three copies", "copies": 3})
    yield gspso.load_case("valve40", {"name": "valve40 with losses", "losses": losses[40], "load_mw": 10_000})
    yield gspso.load_case("valve40", {"name": "valve40, four copies", "copies": 4})
    yield _with_valves("gaing15", 0)
    yield gspso.load_case("dynamic10", {"name": "dynamic10 with losses", "losses": losses[10]})
    yield _with_valves("kazarlis10", 0)
    yield _with_valves("sys6_starts", 0)
    yield with_nonconvex_rules(random_case(3, 24, 8, ramps=True), 3)


def _whole_command(case: Case) -> tuple[float, dict]:
    with tempfile.TemporaryDirectory() as folder:
        summary = run_command(ROOT, f"case_file={case_file(case, folder)}", "time_limit_s=150")
        return summary["seconds"]["whole"], summary


def _by_default(cases: Iterable[Case]) -> str:
    rows = []
    for case in cases:
        seconds, summary = _whole_command(case)
        value = summary[summary["shown_as"]]["mean"]
        above = f"{round(value / BEST_KNOWN[case.name] - 1, 6) + 0.0:.4%}" if case.name in BEST_KNOWN else ""
        rows.append([case.name, f"{value:,.2f}", above, f"{summary['gap']:.4%}", f"{seconds:.0f}"])
    return table(["case", "cost or profit", "above the best known", "proven gap", "seconds"], rows)


def nonconvex(repeats: int) -> str:
    """The default algorithm as a whole command, on the published cases."""
    return _by_default(map(gspso.load_case, BEST_KNOWN))


def made_up_nonconvex(repeats: int) -> str:
    """As `nonconvex`, on larger and stranger cases."""
    return _by_default(_other_cases())


def _ranks_under(repair: str, names: list[str]) -> str:
    costs, sampled = np.zeros((len(names), len(ALGORITHMS))), []
    for row, name in enumerate(names):
        for column, algo in enumerate(ALGORITHMS):
            result = gspso.solve(name, algo, repair=repair, bound="none", compile=True, **BUDGET)
            costs[row, column] = -result.profits.mean()
            sampled += [-result.baselines["random_sampling"]] * (algo == "bfo12")
    test, best = friedman(-costs.round(2)), np.array([BEST_KNOWN[name] for name in names])

    def above(own: np.ndarray) -> list[str]:
        return [f"{max(share, 0):.3f}" for share in 100 * (own / best - 1)]

    order = test.ranks.mean(0).argsort(kind="stable")
    rows = [[ALGORITHMS[at], f"{test.ranks[:, at].mean():.2f}", *above(costs[:, at])] for at in order]
    rows.append(["random sampling", "", *above(np.array(sampled))])
    verdict = f"Friedman's p is {test.p_value:.2g}, and the critical difference {test.critical_difference:.2f}."
    return f"{table([repair, 'mean rank', *names], rows)}\n\n{verdict}"


def nonconvex_ranks(repeats: int) -> str:
    """Percent above the best known cost: the mean of 20 trials, each of 50 particles and 20,050 evaluations."""
    names = [name for name in BEST_KNOWN if name != "dynamic100"]
    return "\n\n".join(_ranks_under(repair, names) for repair in ("economic", "plain"))
