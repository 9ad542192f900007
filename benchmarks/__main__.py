"""`python -m benchmarks [SECTION ...]`: prints Markdown tables, and keeps them under outputs/."""

import argparse
from datetime import datetime
from pathlib import Path

from benchmarks import desk, hedging, nonconvex, plants, policies, quality, rolling, speed, swarms
from benchmarks.baselines import baselines
from benchmarks.beside_pypsa import pypsa
from benchmarks.command import ROOT, as_installed
from benchmarks.evaluations import evaluations
from benchmarks.every_study import every_study, tools
from benchmarks.long_runs import long_runs
from benchmarks.measure import machine
from benchmarks.own_algorithms import own_algorithms
from benchmarks.own_peers import own_peers
from benchmarks.peers import peers
from benchmarks.rivers import markets_and_rivers
from benchmarks.scenarios import parts, scenarios
from benchmarks.valve_peers import valve_peers
from benchmarks.weeks import weeks

_SPEED = (
    peers,
    evaluations,
    own_algorithms,
    own_peers,
    pypsa,
    speed.limit,
    speed.command,
    speed.many_trials,
    speed.scaling,
    parts,
    every_study,
    tools,
    long_runs,
)
_SWARMS = (swarms.swarms, swarms.repairs, swarms.searching, swarms.foraging_share)
_NONCONVEX = (nonconvex.nonconvex, nonconvex.nonconvex_ranks, baselines, valve_peers)
_QUALITY = (weeks, quality.references, quality.generated, scenarios)
_LARGE = (quality.pglib, quality.ferc_days, quality.pieces)
_PLANTS = (plants.plants, plants.generated_plants, plants.plant_scenarios, plants.steps, markets_and_rivers)
_HEDGING = (hedging.hedged, hedging.hedged_against_milp, hedging.wecc, desk.auction_days, desk.bid_curves)
_ROLLING = (rolling.rolling_year, rolling.backtest, policies.policy, policies.policy_scaling)
_ALL = (*_SPEED, *_SWARMS, *_NONCONVEX, *_QUALITY, *_LARGE, *_PLANTS, *_HEDGING, *_ROLLING)
SECTIONS = {section.__name__: section for section in _ALL}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    if unknown := set(given.sections) - SECTIONS.keys():
        parser.error(f"there is no section {min(unknown)}")
    path = Path("outputs", f"benchmark_{datetime.now():%Y-%m-%d_%H-%M-%S}.md")
    path.parent.mkdir(exist_ok=True)
    as_installed(ROOT)
    print(text := machine(), flush=True)
    for name in given.sections or SECTIONS:
        print(part := f"\n\n## {name}\n\n{SECTIONS[name].__doc__}\n\n{SECTIONS[name](given.repeats)}", flush=True)
        path.write_text((text := text + part) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
