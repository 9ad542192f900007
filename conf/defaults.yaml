# Defaults that depend on what is being solved. They fill the settings that conf/algo leaves null.

# Tables 4 and 6 of the paper. Every other case takes those of sys6.
coefficients:
  sys6: {c1: 0.3, c2: 0.9, c3: 1.9}
  sys15: {c1: 0.8, c2: 0.3, c3: 1.9}

# algo=memetic. A case's size is its hours times its units, which count threefold with ramps, plus 14 for
# each plant. `work` is divided by the size for the particles, and by size and particles for the iterations.
# `least` gives way where it would take more than `most_work`.
effort:
  one_case:
    particles: {work: 42000, least: 8, most: 32, most_work: 3000000}
    iterations: {work: 17000000, least: 50, most: 300, most_work: 200000000}
    stall: 40  # or twice the number of units, if that is more
    rounds: 4
    water_values: 32
  # A batch trades the last hundredths of a percent for speed.
  scenarios: {particles: 1, iterations: 12, stall: 12, rounds: 3, water_values: 16}
  # The value of storage is a small difference of two profits, and needs both more exactly.
  weeks: {particles: 3, iterations: 16, stall: 16, rounds: 3, water_values: 16}
