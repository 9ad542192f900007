"""Random scenario trees, and their exact optimum without foresight as one programme."""

import csv
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import gspso
from gspso.case.plan import MissPrices
from gspso.exact.curves import Tangents
from gspso.exact.recourse import priced_programme


def write_scenarios(path, series, chances=None):
    """`series` has an array [scenario, step] for each column."""
    with path.open("w", newline="") as stream:
        rows = csv.writer(stream)
        rows.writerow(["scenario", *series, *["probability"] * (chances is not None)])
        for number, own in enumerate(np.stack([*series.values()], -1)):
            rows.writerows([number + 1, *row, *([] if chances is None else [chances[number]])] for row in own.tolist())
    return str(path)


def random_tree(seed, folder):
    """A linear case, its scenarios' file, and its stages' length. A branch may inherit much of its parent's weather."""
    random = np.random.default_rng([seed, 11])

    def some(**keys):
        return {key: value for key, value in keys.items() if random.random() < 0.35}

    stage_h, per_hour, memory = int(random.integers(2, 6)), int(random.choice([1, 1, 2])), random.choice([0, 0.8])
    branches = [int(random.integers(1, 4)), *random.integers(2, 4, random.integers(2, 4)).tolist()]
    lake = {"generate_max_mw": 40, "upper_max_mwh": random.uniform(130, 400), "upper_initial_mwh": 110}
    lake |= some(
        pump_max_mw=25, generate_efficiency=0.9, loss_per_h=0.01, om_cost=3, upper_min_mwh=30, release_min_mw=2
    )
    lake["efficiency"] = 0.78
    ends = [{"water_value": 55}, {}, {"upper_final_mwh": 93.7}]
    lake |= random.choice([*ends, {"water_value": [{"from_mwh": 0, "value": 80}, {"from_mwh": 99, "value": 35}]}])
    case = {"hours": stage_h * len(branches), "step_minutes": 60 // per_hour, "wind": {"Moor": {"available_mw": 20}}}
    case |= {"market": {"sell_max_mw": 55, "buy_max_mw": 15} | some(buy_fee=6), "storage": {"Lake": lake}}
    case["storage"] |= some(Second={"reservoir": "Lake", "generate_max_mw": 15, "generate_efficiency": 0.8})
    if random.random() < 0.4:
        costs = [{"mw": mw, "cost": cost} for mw, cost in ((0, 0), (30, 1500), (70, 5500))]
        case |= {"load_mw": 60, "thermal": {"Gas": {"min_mw": 0, "max_mw": 70, "cost_curve": costs}}}
    paths, nodes, steps = list(product(*map(range, branches))), {(): (np.zeros(3), None, 1.0)}, stage_h * per_hour
    for past in sorted({path[:depth] for path in paths for depth in range(len(branches))}):
        count = branches[len(past)]
        for branch, chance in enumerate(random.dirichlet([5] * count)):
            weather = memory * nodes[past][0] + random.normal(size=3)
            noise = np.exp(np.array([0.25, 0.5, 0.5])[:, None] * (weather[:, None] + random.normal(size=(3, steps))))
            nodes[*past, branch] = (
                weather,
                (noise * [[60], [10], [20]] + [[0], [3], [0]]).round(2),
                nodes[past][2] * chance,
            )
    series = [np.concatenate([nodes[path[: depth + 1]][1] for depth in range(len(path))], 1) for path in paths]
    columns = dict(zip(("energy_price", "Lake.inflow_mw", "Moor"), np.swapaxes(series, 0, 1), strict=True))
    file = write_scenarios(folder / "tree.csv", columns, [nodes[path][2] for path in paths])
    return gspso.load_case(case), file, stage_h


def tree_optimum(cases, chances, stage_h):
    """Scenarios with the same past share their columns. Each one's rows are the MILP's, as brute force confirms."""
    blocks, columns, steps = [], {}, stage_h * cases[0].steps_per_hour
    for case in cases:
        model, matrix, *_ = priced_programme(case, MissPrices(1e4, 1e3, 1e3), Tangents(1.0))
        stages = model.programme.column_steps // steps
        pasts = [case.energy_price[: (stage + 1) * steps].tobytes() for stage in stages]
        blocks.append((matrix, np.array([columns.setdefault(own, len(columns)) for own in enumerate(pasts)])))
    (cost, low, high, is_whole), rows = np.zeros((4, len(columns))), []
    for (matrix, own), chance in zip(blocks, chances, strict=True):
        cost[own] += chance * matrix.cost
        low[own], high[own], is_whole[own] = matrix.low, matrix.high, matrix.is_whole
        shape = len(matrix.row_low), len(cost)
        rows.append(sparse.csr_array((matrix.factors, (matrix.rows, own[matrix.columns])), shape))
    limits = (np.concatenate([getattr(matrix, key) for matrix, _ in blocks]) for key in ("row_low", "row_high"))
    rules = {"constraints": LinearConstraint(sparse.vstack(rows), *limits), "bounds": Bounds(low, high)}
    solved = milp(cost, integrality=is_whole, options={"mip_rel_gap": 1e-9}, **rules)
    return -np.inf if solved.fun is None else -solved.fun - chances @ [matrix.fixed_cost for matrix, _ in blocks]
