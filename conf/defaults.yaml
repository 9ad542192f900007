# Defaults that depend on what is being solved. They fill the settings that conf/algo leaves null.

# Tables 4 and 6 of the paper. Every other case takes those of sys6.
coefficients:
  sys6: {c1: 0.3, c2: 0.9, c3: 1.9}
  sys15: {c1: 0.8, c2: 0.3, c3: 1.9}

# algo=auto takes the one row that fits its study; docs/algorithms.md explains them.
# {work, least, most} is `work` over the case's size, kept within the two limits. Iterations share theirs among the
# particles. A case's size is its steps times its units, which count threefold with ramps, plus 14 for each plant.
effort:
  one_case: &one_case
    particles: {work: 1400000, least: 16, most: 128}
    iterations: {work: 130000000, least: 40, most: 160}
    stall: 15
    finish_gap: 0.0001
    finish_work: 90000
  # A small case with the rules of real plants is hard for its size, and its simplex iterations are quick.
  real_plant: {<<: *one_case, finish_work: {work: 300000000, least: 90000, most: 400000}}
  # Not seeing beyond its end costs a rolling window more than this gap.
  window: {<<: *one_case, finish_gap: 0.0005}
  # With algo.finish=false, the last hundredths of a percent are the search's work too.
  search_alone: {<<: *one_case, iterations: {work: 400000000, least: 100, most: 300}, stall: 60}

  # Each scenario of a batch gets little.
  batch: &batch {particles: 16, iterations: 20, stall: 4, finish_gap: 0.002, finish_work: 40000}
  # The relaxation of a real plant proves little, so HiGHS would take most of the time.
  real_plant_batch: {<<: *batch, iterations: 100, stall: 15, finish_audit: 4}
  # This is a small difference of two profits, and needs both more exactly.
  storage_value: {<<: *batch, particles: 32, iterations: 60, finish_gap: 0.0005}

  # Here the size is that of all the scenarios together.
  hedged: &hedged
    particles: {work: 4000000, least: 16, most: 64}
    iterations: {work: 200000000, least: 30, most: 100}
    stall: 15
    finish_gap: 0.0005
    finish_work: 40000
  # A window's proof says nothing of the whole run, and would take most of its time.
  hedged_window: {<<: *hedged, finish_work: 6000}

# The least costs that are known of the shipped cases, for compare. Those of one hour are proven.
best_known_cost:
  valve3: 8234.07
  valve13_1800: 17963.83
  valve40: 121412.54
  valve80: 242794.73
  gaing6: 15449.90
  gaing15: 32704.45
  dynamic5_losses: 42984.48
  dynamic10: 1016185.19
  dynamic100: 10148136.27
