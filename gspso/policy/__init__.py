"""Water values for one reservoir, by sampling stochastic dynamic programming (Kelman and others, 1990)."""
