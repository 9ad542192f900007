"""How a case's plants hang together: the machines on each reservoir, and the reservoirs from top to bottom.

A *reservoir* goes by the name of the plant that states it. That plant is also its first machine.
"""

from collections.abc import Mapping

import numpy as np

from gspso.case.series import Array
from gspso.case.storage import Plant
from gspso.errors import suggest
from gspso.lazy import cached_property


class Rivers:
    def __init__(self, plants: Mapping[str, Plant]) -> None:
        self.plants, self.row = plants, {name: row for row, name in enumerate(plants)}
        self.machines = {name: [name] for name, plant in plants.items() if plant.reservoir is None}
        """By reservoir, as is the next."""
        self.above: dict[str, list[str]] = {name: [] for name in self.machines}
        for name, plant in plants.items():
            if plant.reservoir is not None:
                self.machines[plant.reservoir].append(name)
            elif plant.downstream:
                self.above[plant.downstream.plant].append(name)

    def reservoir_of(self, name: str) -> str:
        return self.plants[name].reservoir or name

    def rows(self, reservoir: str) -> list[int]:
        """Of its machines."""
        return [self.row[name] for name in self.machines[reservoir]]

    def is_in_a_cascade(self, name: str) -> bool:
        return bool(self.plants[name].downstream or self.above.get(name))

    def is_alone(self, name: str) -> bool:
        """Whether the plant has its water to itself."""
        return len(self.machines.get(name, ())) == 1 and not self.is_in_a_cascade(name)

    def ratio(self, reservoir: str) -> float:
        """What one of its MWh is in the reservoir below."""
        plant = self.plants[reservoir]
        assert plant.downstream is not None
        below_mw = self.plants[plant.downstream.plant].mw_per_m3s
        return below_mw / plant.mw_per_m3s if below_mw and plant.mw_per_m3s else plant.downstream.ratio or 1.0

    @cached_property
    def from_the_top(self) -> list[list[str]]:
        """Each river's reservoirs, each after all those above it. A plant that is alone is a river too."""
        rivers = []
        for mouth in (name for name in self.machines if not self.plants[name].downstream):
            waiting, river = [mouth], []
            while waiting:
                river.append(name := waiting.pop())
                waiting += self.above[name]
            rivers.append(river[::-1])
        return rivers

    @property
    def longest_travel_h(self) -> float:
        """From any reservoir to its river's last."""
        travel_h: dict[str, float] = {}
        for name in (name for river in self.from_the_top for name in river[::-1]):
            downstream = self.plants[name].downstream
            travel_h[name] = max(downstream.delays_h) + travel_h[downstream.plant] if downstream else 0.0
        return max(travel_h.values(), default=0.0)

    @cached_property
    def shared(self) -> Array:
        """[plant, plant]: 1 where the two are on one reservoir."""
        reservoirs = [self.row[self.reservoir_of(name)] for name in self.plants]
        return np.equal.outer(reservoirs, reservoirs).astype(float)


def _refuse_unknown(plants: Mapping[str, Plant], place: str, name: str) -> None:
    if name not in plants:
        raise ValueError(f"storage.{place}: there is no plant '{name}'. {suggest(name, plants)}")
    if (reservoir := plants[name].reservoir) is not None:
        hint = "leave the key out" if reservoir == name else f"name the plant that has it, {reservoir}"
        raise ValueError(f"storage.{place}: {name} is a machine with no reservoir of its own; {hint}")


def _refuse_mixed_units(plants: Mapping[str, Plant], name: str, below: str, ratio: float | None) -> None:
    upper_mw, lower_mw = plants[name].mw_per_m3s, plants[below].mw_per_m3s
    if (upper_mw is None) != (lower_mw is None):
        has, lacks = (name, below) if upper_mw else (below, name)
        raise ValueError(
            f"storage.{name}.downstream: the units of water are mixed, since {has} has mw_per_m3s and {lacks} has "
            "none; give it to both, or to neither"
        )
    if upper_mw and lower_mw and ratio and not np.isclose(ratio, lower_mw / upper_mw, rtol=1e-6):
        raise ValueError(
            f"storage.{name}.downstream.ratio is {ratio:g}, but the two plants' mw_per_m3s make it "
            f"{lower_mw / upper_mw:g}; leave it out"
        )


def _refuse_circles(plants: Mapping[str, Plant]) -> None:
    reach_a_mouth: set[str] = set()
    for name in plants:
        way: dict[str, None] = {}
        while name not in reach_a_mouth and (downstream := plants[name].downstream):
            if name in way:
                circle = [*list(way)[list(way).index(name) :], name]
                raise ValueError(f"storage.{name}.downstream: the water runs in a circle, {' to '.join(circle)}")
            way[name], name = None, downstream.plant
        reach_a_mouth |= way.keys()


def refuse_unfit(plants: Mapping[str, Plant]) -> None:
    """Raises ValueError unless the plants make rivers."""
    for name, plant in plants.items():
        if plant.reservoir is not None:
            _refuse_unknown(plants, f"{name}.reservoir", plant.reservoir)
        if downstream := plant.downstream:
            _refuse_unknown(plants, f"{name}.downstream.plant", downstream.plant)
            _refuse_mixed_units(plants, name, downstream.plant, downstream.ratio)
            for own in (own for own in (name, downstream.plant) if plants[own].lower_initial_mwh is not None):
                raise ValueError(
                    f"storage.{name}.downstream cannot stand beside the lower_* of {own}, whose water would not "
                    "stay in two reservoirs; state its lower one as a plant downstream"
                )
    _refuse_circles(plants)
