"""The search proposes, and HiGHS finishes: it goes on from a schedule, whole or in neighbourhoods."""
