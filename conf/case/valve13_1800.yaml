# Thirteen units with valve points at 1,800 MW, from Sinha, Chakrabarti and Chattopadhyay (2003).
version: 5
name: valve13_1800
hours: 1
load_mw: 1800
thermal:
  G1: {min_mw: 0, max_mw: 680, no_load_cost: 550, linear_cost: 8.1, quadratic_cost: 0.00028, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G2: {min_mw: 0, max_mw: 360, no_load_cost: 309, linear_cost: 8.1, quadratic_cost: 0.00056, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G3: {min_mw: 0, max_mw: 360, no_load_cost: 307, linear_cost: 8.1, quadratic_cost: 0.00056, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G4: {min_mw: 60, max_mw: 180, no_load_cost: 240, linear_cost: 7.74, quadratic_cost: 0.00324, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
  G5: {min_mw: 60, max_mw: 180, no_load_cost: 240, linear_cost: 7.74, quadratic_cost: 0.00324, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
  G6: {min_mw: 60, max_mw: 180, no_load_cost: 240, linear_cost: 7.74, quadratic_cost: 0.00324, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
  G7: {min_mw: 60, max_mw: 180, no_load_cost: 240, linear_cost: 7.74, quadratic_cost: 0.00324, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
  G8: {min_mw: 60, max_mw: 180, no_load_cost: 240, linear_cost: 7.74, quadratic_cost: 0.00324, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
  G9: {min_mw: 60, max_mw: 180, no_load_cost: 240, linear_cost: 7.74, quadratic_cost: 0.00324, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
  G10: {min_mw: 40, max_mw: 120, no_load_cost: 126, linear_cost: 8.6, quadratic_cost: 0.00284, valve_cost: 100,
    valve_frequency: 0.084, must_run: true}
  G11: {min_mw: 40, max_mw: 120, no_load_cost: 126, linear_cost: 8.6, quadratic_cost: 0.00284, valve_cost: 100,
    valve_frequency: 0.084, must_run: true}
  G12: {min_mw: 55, max_mw: 120, no_load_cost: 126, linear_cost: 8.6, quadratic_cost: 0.00284, valve_cost: 100,
    valve_frequency: 0.084, must_run: true}
  G13: {min_mw: 55, max_mw: 120, no_load_cost: 126, linear_cost: 8.6, quadratic_cost: 0.00284, valve_cost: 100,
    valve_frequency: 0.084, must_run: true}
