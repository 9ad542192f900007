"""Properties that are computed at their first use."""

import threading
from concurrent.futures import ThreadPoolExecutor

from gspso.lazy import cached_property


def test_two_instances_compute_their_property_at_the_same_time_and_only_once():
    both = threading.Barrier(2, timeout=5)

    class Scenario:
        @cached_property
        def place(self):
            return both.wait()

    scenarios = [Scenario(), Scenario()]
    with ThreadPoolExecutor(2) as pool:
        places = list(pool.map(lambda own: own.place, scenarios))
    assert sorted(places) == [0, 1] and [own.place for own in scenarios] == places
