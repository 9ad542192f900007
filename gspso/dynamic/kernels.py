"""Hands arrays to the kernels of kernels.cpp. They run without the interpreter's lock, so threads work side by side."""

import ctypes
from collections.abc import Mapping

import numpy as np

from gspso.case.series import Array
from gspso.compiler.sources import fields, struct_type
from gspso.dynamic.building import MAIN_FILE, library
from gspso.dynamic.fleet import Fleet, States
from gspso.exact.matrix import Matrix


def _call(kernel: str, *arguments: object) -> float:
    """Arrays go by address, and must be contiguous."""
    words = (ctypes.c_void_p(own.ctypes.data) if isinstance(own, np.ndarray) else own for own in arguments)
    return getattr(library(), kernel)(*words)


def _struct(name: str, sizes: Mapping[str, int], tables: Mapping[str, np.ndarray]) -> object:
    """The `tables` must outlive it."""
    assert all(table.flags.c_contiguous for table in tables.values())
    words = (sizes[own] if own in sizes else tables[own].ctypes.data for own in fields(MAIN_FILE, name))
    return ctypes.pointer(struct_type(MAIN_FILE, name)(*words))


class SparseRows:
    """Products with a programme's rows. SciPy's would take longer to import than a week takes to solve."""

    def __init__(self, matrix: Matrix) -> None:
        first_entry, columns, factors = matrix.entries()
        self._tables: dict[str, np.ndarray] = {"first_entry": np.append(first_entry, len(columns)).astype(np.int64)}
        self._tables |= {"columns": columns, "factors": factors}
        self._count, self._struct = len(first_entry), _struct("Rows", {"count": len(first_entry)}, self._tables)

    def taken_off(self, cost: Array, multipliers: Array) -> Array:
        """[column]: the reduced costs."""
        _call("take_off_rows", self._struct, multipliers, cost := cost.copy())
        return cost

    def sums(self, values: Array) -> Array:
        _call("sum_rows", self._struct, values, sums := np.empty(self._count))
        return sums


class PathFinder:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._struct = fleet, _struct("Fleet", fleet.sizes, fleet.tables)
        self._so_far = np.empty(int(np.sum(1 << (fleet.high - fleet.low).sum(1, dtype=int))))

    def cheapest(
        self, cost: Array, low: States, high: States, values: Array, through: Array | None = None
    ) -> tuple[float, States]:
        """The least cost of a path from `low` to `high`, which lie within the fleet's, and the states on that path.

        It adds the path's columns to the `values`. `through` [step, switch, state] gets the least cost of a path with
        that state, wherever there is a choice.
        """
        on = np.empty_like(low)
        return _call("cheapest_path", self._struct, cost, low, high, self._so_far, on, values, through), on

    def cheapest_labelled(
        self, cost: Array, low: States, high: States, rules: Mapping[str, np.ndarray], limit: float, most_work: int
    ) -> tuple[float, States, int]:
        """Of the paths that keep the `rules`, the tables of `MinimumTimes` and `Reservoir`, and with the work.

        The cost is inf if all cost more than the `limit`, and -inf if the work has run out. A spare column is added.
        """
        on, work, cost = np.empty_like(low), np.array([most_work]), np.append(cost, 0)
        structs = (self._struct, _struct("MinimumTimes", {}, rules), _struct("Reservoir", {}, rules))
        least = _call("cheapest_labelled", *structs, cost, low, high, self._so_far, ctypes.c_double(limit), work, on)
        return least, on, int(work[0])


def taut_string(widths: Array, low: Array, high: Array, last_slope: float) -> Array:
    """[step]: the slopes of the shortest line from 0 that stays within the limits, and then goes on at `last_slope`."""
    slopes = np.empty(len(low))
    _call("taut_string", ctypes.c_int64(len(low)), widths, low, high, ctypes.c_double(last_slope), slopes)
    return slopes
