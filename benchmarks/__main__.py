"""`python -m benchmarks [SECTION ...]`: prints Markdown tables, and keeps them under outputs/."""

import argparse
import time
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
from benchmarks.weeks import more_weeks, weeks

_SWARMS = (
    swarms.swarms,
    peers,
    evaluations,
    own_algorithms,
    own_peers,
    speed.limit,
    speed.command,
    speed.many_trials,
    speed.scaling,
)
_ONE_CASE = (weeks, pypsa, quality.references, quality.pglib, markets_and_rivers, nonconvex.nonconvex)
_STUDIES = (scenarios, parts, hedging.hedged, hedging.wecc, desk.auction_days, rolling.rolling_year, policies.policy)
# These are docs/performance.md, and take under an hour on two cores.
TIMINGS = (*_SWARMS, *_ONE_CASE, *_STUDIES, every_study, tools, long_runs)
# These are docs/results.md.
RESULTS = (
    *(swarms.repairs, swarms.searching, nonconvex.nonconvex_ranks, baselines),
    *(quality.generated, plants.generated_plants, quality.ferc_days, rolling.backtest, desk.bid_curves),
)
_FURTHER = (
    *(valve_peers, swarms.foraging_share, nonconvex.made_up_nonconvex, more_weeks, quality.pieces),
    *(plants.plants, plants.plant_scenarios, plants.steps, hedging.hedged_against_milp, policies.policy_scaling),
)
SECTIONS = {section.__name__: section for section in (*TIMINGS, *RESULTS, *_FURTHER)}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks")
    parser.add_argument(
        "sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}; by default the timings"
    )
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    if unknown := set(given.sections) - SECTIONS.keys():
        parser.error(f"there is no section {min(unknown)}")
    path = Path("outputs", f"benchmark_{datetime.now():%Y-%m-%d_%H-%M-%S}.md")
    path.parent.mkdir(exist_ok=True)
    as_installed(ROOT)
    print(text := machine(), flush=True)
    began = time.perf_counter()
    for name in given.sections or [section.__name__ for section in TIMINGS]:
        found, minutes = SECTIONS[name](given.repeats), (time.perf_counter() - began) / 60
        print(
            part := f"\n\n## {name}\n\n{SECTIONS[name].__doc__}\n\n{found}\n\n{minutes:.1f} minutes so far.", flush=True
        )
        path.write_text((text := text + part) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
