"""The finish: HiGHS goes on from the search's schedule, by large neighbourhood search and branch and bound."""
