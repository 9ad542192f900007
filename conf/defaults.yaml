# Defaults that depend on what is being solved. They fill the settings that conf/algo leaves null.

# Tables 4 and 6 of the paper. Every other case takes those of sys6.
coefficients:
  sys6: {c1: 0.3, c2: 0.9, c3: 1.9}
  sys15: {c1: 0.8, c2: 0.3, c3: 1.9}

# algo=memetic. A batch of scenarios trades the last hundredths of a percent for speed.
effort:
  one_case: {particles: 16, iterations: 1000, stall: 40, rounds: 4, water_values: 32}
  scenarios: {particles: 1, iterations: 20, stall: 10, rounds: 3, water_values: 16}
