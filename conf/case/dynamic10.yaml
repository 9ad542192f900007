# A day of ten units with valve points and ramps, from Attaviriyanupap and others (2002).
version: 5
name: dynamic10
hours: 24
load_mw: [1036, 1110, 1258, 1406, 1480, 1628, 1702, 1776, 1924, 2072, 2146, 2220, 2072, 1924, 1776, 1554, 1480, 1628,
  1776, 2072, 1924, 1628, 1332, 1184]
thermal:
  G1: {min_mw: 150, max_mw: 470, no_load_cost: 958.2, linear_cost: 21.6, quadratic_cost: 0.00043, valve_cost: 450,
    valve_frequency: 0.041, ramp_up_mw: 80, ramp_down_mw: 80, must_run: true}
  G2: {min_mw: 135, max_mw: 460, no_load_cost: 1313.6, linear_cost: 21.05, quadratic_cost: 0.00063, valve_cost: 600,
    valve_frequency: 0.036, ramp_up_mw: 80, ramp_down_mw: 80, must_run: true}
  G3: {min_mw: 73, max_mw: 340, no_load_cost: 604.97, linear_cost: 20.81, quadratic_cost: 0.00039, valve_cost: 320,
    valve_frequency: 0.028, ramp_up_mw: 80, ramp_down_mw: 80, must_run: true}
  G4: {min_mw: 60, max_mw: 300, no_load_cost: 471.6, linear_cost: 23.9, quadratic_cost: 0.0007, valve_cost: 260,
    valve_frequency: 0.052, ramp_up_mw: 50, ramp_down_mw: 50, must_run: true}
  G5: {min_mw: 73, max_mw: 243, no_load_cost: 480.29, linear_cost: 21.62, quadratic_cost: 0.00079, valve_cost: 280,
    valve_frequency: 0.063, ramp_up_mw: 50, ramp_down_mw: 50, must_run: true}
  G6: {min_mw: 57, max_mw: 160, no_load_cost: 601.75, linear_cost: 17.87, quadratic_cost: 0.00056, valve_cost: 310,
    valve_frequency: 0.048, ramp_up_mw: 50, ramp_down_mw: 50, must_run: true}
  G7: {min_mw: 20, max_mw: 130, no_load_cost: 502.7, linear_cost: 16.51, quadratic_cost: 0.00211, valve_cost: 300,
    valve_frequency: 0.086, ramp_up_mw: 30, ramp_down_mw: 30, must_run: true}
  G8: {min_mw: 47, max_mw: 120, no_load_cost: 639.4, linear_cost: 23.23, quadratic_cost: 0.0048, valve_cost: 340,
    valve_frequency: 0.082, ramp_up_mw: 30, ramp_down_mw: 30, must_run: true}
  G9: {min_mw: 20, max_mw: 80, no_load_cost: 455.6, linear_cost: 19.58, quadratic_cost: 0.10908, valve_cost: 270,
    valve_frequency: 0.098, ramp_up_mw: 30, ramp_down_mw: 30, must_run: true}
  G10: {min_mw: 55, max_mw: 55, no_load_cost: 692.4, linear_cost: 22.54, quadratic_cost: 0.00951, valve_cost: 380,
    valve_frequency: 0.094, ramp_up_mw: 30, ramp_down_mw: 30, must_run: true}
