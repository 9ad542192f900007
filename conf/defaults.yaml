# Defaults that depend on what is being solved. They fill the settings that conf/algo leaves null.

# Tables 4 and 6 of the paper. Every other case takes those of sys6.
coefficients:
  sys6: {c1: 0.3, c2: 0.9, c3: 1.9}
  sys15: {c1: 0.8, c2: 0.3, c3: 1.9}

# algo=memetic. A case's size is its steps times its units, which count threefold with ramps, plus 14 for
# each plant. `work` is divided by the size for the particles and the finish, and by size and particles for the
# iterations. `least` gives way where it would take more than `most_work`.
effort:
  one_case:
    particles: {work: 42000, least: 8, most: 32, most_work: 3000000}
    iterations: {work: 19000000, least: 50, most: 300, most_work: 200000000}
    stall: {least: 40, per_unit: 2}  # a large fleet needs longer until every unit has been kicked
    rounds: 4
    water_values: 32
    finish_gap: 0.0001
    finish_work: 90000
    # What changes with steps under an hour, in which even the default minimum times tie the steps together.
    short_steps:
      particles: {work: 42000, least: 6, most: 32, most_work: 3000000}
    # What changes with the rules of real plants. A small case is hard for its size, and its iterations are quick.
    real_plants:
      finish_work: {work: 300000000, least: 90000, most: 400000}
    # What changes in rolling windows. Not seeing beyond its end costs a window more than this gap.
    rolling:
      finish_gap: 0.0005
    # What changes with algo.finish: HiGHS is then quicker at the last hundredths of a percent.
    finished:
      iterations: {work: 6500000, least: 16, most: 300, most_work: 50000000}
      stall: {least: 3, per_unit: 0.33}
  # A batch trades the last hundredths of a percent for speed.
  scenarios: {particles: 1, iterations: 12, stall: {least: 12, per_unit: 2}, rounds: 3, water_values: 16,
    finish_gap: 0.002, finish_work: 40000,
    # What changes with the rules of real plants. Their relaxations prove little, so HiGHS would take most of the time.
    real_plants: {iterations: 24, stall: {least: 24, per_unit: 2}, finish_audit: 4}}
  # One plan for all scenarios. Here the size is times the scenarios.
  hedged:
    particles: {work: 100000, least: 2, most: 8, most_work: 3000000}
    iterations: {work: 12000000, least: 16, most: 100, most_work: 100000000}
    stall: {least: 8, per_unit: 0.33}
    rounds: 4
    water_values: 16
    finish_gap: 0.0005
    finish_work: 40000
    # A window's proof says nothing of the whole run, and would take most of its time.
    rolling: {finish_work: 6000}
  # The value of storage is a small difference of two profits, and needs both more exactly.
  weeks: {particles: 3, iterations: 16, stall: {least: 16, per_unit: 2}, rounds: 3, water_values: 16,
    finish_gap: 0.0005, finish_work: 40000}
