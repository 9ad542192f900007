"""A case whose best hedge is known by hand, and its scenario files."""

from pathlib import Path

# With wind, Base alone costs 500. Spare idles for 300 more, and covers the 40 MW that a calm leaves for 30 each.
CALM = {
    "hours": 1,
    "load_mw": 100,
    "thermal": {
        "Base": {"min_mw": 0, "max_mw": 60, "linear_cost": 10},
        "Spare": {"min_mw": 0, "max_mw": 50, "no_load_cost": 300, "linear_cost": 30},
    },
    "wind": {"W": {"available_mw": 50}},
}


def scenario_file(folder, rows, header="scenario,probability,W"):
    path = Path(folder, "own.csv")
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return str(path)


def calm(folder, chance, **more):
    file = scenario_file(folder, [("windy", round(1 - chance, 6), 50), ("calm", chance, 0)])
    return {"file": file, "plan": "hedged", "shortfall_price": 100, **more}
