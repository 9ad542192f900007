import csv
import json
import math
import os
import re
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path

import pytest

import gspso
from gspso.read import presets
from gspso.read.document import to_yaml

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data is not beside this checkout")
SWARMS = ["cpso", "lpso", "gpac", "bfo1", "bfo2", "bfo12", "bfo"]
QUIET = ("report=false", "tensorboard=false")

# By hand: A alone serves hour 1 for 100 + 10 * 50. In hour 2 it gives 100 MW for 1,100, and B the other 50 for
# 50 + 20 * 50. Revenue is 30 * 200.
TWO_UNITS = {
    "hours": 2,
    "load_mw": [50, 150],
    "energy_price": 30,
    "thermal": {
        "A": {"min_mw": 10, "max_mw": 100, "no_load_cost": 100, "linear_cost": 10},
        "B": {"min_mw": 10, "max_mw": 100, "no_load_cost": 50, "linear_cost": 20},
    },
}
TWO_UNITS_PROFIT = 6000 - 600 - 1100 - 1050
PLANT = {"generate_max_mw": 20, "pump_max_mw": 20, "efficiency": 0.8, "upper_max_mwh": 100, "upper_initial_mwh": 50}
QUARTERS = {"step_minutes": 15}
# From a separate MILP.
TRAP_PROFITS = {
    "slow_ramp": -10_900,
    "ramps_8h": -46_960.77,
    "ramps_48h": 170_427.31,
    "negative_prices": 17_688.24,
    "negative_prices_week": 59_892.79,
    "tight_fleet": -38_130,
    "huge_backstop": -50,
    "small_lower_reservoir": 475,
    "sys6_linear": 1_095_500.09,
}
# A scenario file for rule("carbon_price").
CHEAP_SCENARIOS = "scenario,hour,Cheap.fuel_price,thermal.Cheap.available_mw,co2_price\n" + "".join(
    f"{label},{hour},{fuel},{0 if (label, hour) == ('out', 2) else 100},{carbon}\n"
    for label, fuel, carbon in (("calm", 1, 0), ("dear", 2, 10), ("out", 1, 0))
    for hour in range(1, 5)
)


def two_units(**changes):
    return gspso.load_case(presets.merged(TWO_UNITS, changes))


def unit(**keys):
    """Changes for `two_units`, as is the next."""
    return {"thermal": {"A": keys}}


def plant(**keys):
    return {"storage": {"S": PLANT | keys}}


def rule(name):
    return ROOT / f"tests/cases/rules/{name}.yaml"


def right_profit(path):
    return float(re.search(r"right profit is (-?[\d.]+)\.", path.read_text())[1])


def trap(name, changes=None):
    return gspso.load_case(ROOT / f"tests/cases/{name}.yaml", changes or {})


def solved_by_highs(case):
    """None where it has no schedule, which the default must then find too."""
    try:
        return gspso.solve(case, "milp")
    except gspso.InfeasibleError:
        with pytest.raises(gspso.InfeasibleError):
            gspso.solve(case)
        return None


def are_bounds(profit, *bounds, slack=1e-6):
    """An infinite bound is true, and says nothing."""
    return all(profit - slack <= bound < math.inf for bound in bounds)


def case_file(folder, mapping=TWO_UNITS, name="plant.yaml"):
    path = Path(folder, name)
    path.write_text(to_yaml(mapping), encoding="utf-8")
    return path


def process(*arguments, folder, module="gspso", **options):
    words = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=500, **options)


def summary_of(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def read(folder, content, start="2024-03-13T00:00", hours=2, zone=None, key="energy_price", **options):
    """The series that a case gets from a file with this content."""
    path = folder / "series.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    reference = {"file": str(path), "column": "price", **options}
    return getattr(gspso.load_case({"hours": hours, "start": start, "timezone": zone, key: reference}), key).tolist()


def stamped(header, values, minutes=60, first="2024-03-13", above=""):
    moments = (datetime.fromisoformat(first) + timedelta(minutes=minutes * at) for at in range(len(values)))
    return f"{above}{header}\n" + "".join(f"{at:%Y-%m-%d %H:%M},{x}\n" for at, x in zip(moments, values, strict=True))


def refusal(folder, content, **options):
    with pytest.raises(gspso.InputError) as failure:
        read(folder, content, **options)
    return str(failure.value)


def seeds(count):
    """Of a test on generated cases: `count` of them, or as many as GSPSO_STUDIES says."""
    return range(int(os.environ.get("GSPSO_STUDIES", count)))
