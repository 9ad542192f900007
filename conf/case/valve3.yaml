# Three units with valve points, from Walters and Sheble (1993).
version: 5
name: valve3
hours: 1
load_mw: 850
thermal:
  G1: {min_mw: 100, max_mw: 600, no_load_cost: 561, linear_cost: 7.92, quadratic_cost: 0.001562, valve_cost: 300,
    valve_frequency: 0.0315, must_run: true}
  G2: {min_mw: 100, max_mw: 400, no_load_cost: 310, linear_cost: 7.85, quadratic_cost: 0.00194, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G3: {min_mw: 50, max_mw: 200, no_load_cost: 78, linear_cost: 7.97, quadratic_cost: 0.00482, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
