"""The default algorithm for valve points, zones, non-convex curves and losses. It needs HiGHS, and no torch."""
