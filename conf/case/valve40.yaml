# Forty units with valve points, from Sinha, Chakrabarti and Chattopadhyay (2003).
version: 5
name: valve40
hours: 1
load_mw: 10500
thermal:
  G1: {min_mw: 36, max_mw: 114, no_load_cost: 94.705, linear_cost: 6.73, quadratic_cost: 0.0069, valve_cost: 100,
    valve_frequency: 0.084, must_run: true}
  G2: {min_mw: 36, max_mw: 114, no_load_cost: 94.705, linear_cost: 6.73, quadratic_cost: 0.0069, valve_cost: 100,
    valve_frequency: 0.084, must_run: true}
  G3: {min_mw: 60, max_mw: 120, no_load_cost: 309.54, linear_cost: 7.07, quadratic_cost: 0.02028, valve_cost: 100,
    valve_frequency: 0.084, must_run: true}
  G4: {min_mw: 80, max_mw: 190, no_load_cost: 369.03, linear_cost: 8.18, quadratic_cost: 0.00942, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
  G5: {min_mw: 47, max_mw: 97, no_load_cost: 148.89, linear_cost: 5.35, quadratic_cost: 0.0114, valve_cost: 120,
    valve_frequency: 0.077, must_run: true}
  G6: {min_mw: 68, max_mw: 140, no_load_cost: 222.33, linear_cost: 8.05, quadratic_cost: 0.01142, valve_cost: 100,
    valve_frequency: 0.084, must_run: true}
  G7: {min_mw: 110, max_mw: 300, no_load_cost: 287.71, linear_cost: 8.03, quadratic_cost: 0.00357, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G8: {min_mw: 135, max_mw: 300, no_load_cost: 391.98, linear_cost: 6.99, quadratic_cost: 0.00492, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G9: {min_mw: 135, max_mw: 300, no_load_cost: 455.76, linear_cost: 6.6, quadratic_cost: 0.00573, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G10: {min_mw: 130, max_mw: 300, no_load_cost: 722.82, linear_cost: 12.9, quadratic_cost: 0.00605, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G11: {min_mw: 94, max_mw: 375, no_load_cost: 635.2, linear_cost: 12.9, quadratic_cost: 0.00515, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G12: {min_mw: 94, max_mw: 375, no_load_cost: 654.69, linear_cost: 12.8, quadratic_cost: 0.00569, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G13: {min_mw: 125, max_mw: 500, no_load_cost: 913.4, linear_cost: 12.5, quadratic_cost: 0.00421, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G14: {min_mw: 125, max_mw: 500, no_load_cost: 1760.4, linear_cost: 8.84, quadratic_cost: 0.00752, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G15: {min_mw: 125, max_mw: 500, no_load_cost: 1728.3, linear_cost: 9.15, quadratic_cost: 0.00708, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G16: {min_mw: 125, max_mw: 500, no_load_cost: 1728.3, linear_cost: 9.15, quadratic_cost: 0.00708, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G17: {min_mw: 220, max_mw: 500, no_load_cost: 647.85, linear_cost: 7.97, quadratic_cost: 0.00313, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G18: {min_mw: 220, max_mw: 500, no_load_cost: 649.69, linear_cost: 7.95, quadratic_cost: 0.00313, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G19: {min_mw: 242, max_mw: 550, no_load_cost: 647.83, linear_cost: 7.97, quadratic_cost: 0.00313, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G20: {min_mw: 242, max_mw: 550, no_load_cost: 647.81, linear_cost: 7.97, quadratic_cost: 0.00313, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G21: {min_mw: 254, max_mw: 550, no_load_cost: 785.96, linear_cost: 6.63, quadratic_cost: 0.00298, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G22: {min_mw: 254, max_mw: 550, no_load_cost: 785.96, linear_cost: 6.63, quadratic_cost: 0.00298, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G23: {min_mw: 254, max_mw: 550, no_load_cost: 794.53, linear_cost: 6.66, quadratic_cost: 0.00284, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G24: {min_mw: 254, max_mw: 550, no_load_cost: 794.53, linear_cost: 6.66, quadratic_cost: 0.00284, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G25: {min_mw: 254, max_mw: 550, no_load_cost: 801.32, linear_cost: 7.1, quadratic_cost: 0.00277, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G26: {min_mw: 254, max_mw: 550, no_load_cost: 801.32, linear_cost: 7.1, quadratic_cost: 0.00277, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
  G27: {min_mw: 10, max_mw: 150, no_load_cost: 1055.1, linear_cost: 3.33, quadratic_cost: 0.52124, valve_cost: 120,
    valve_frequency: 0.077, must_run: true}
  G28: {min_mw: 10, max_mw: 150, no_load_cost: 1055.1, linear_cost: 3.33, quadratic_cost: 0.52124, valve_cost: 120,
    valve_frequency: 0.077, must_run: true}
  G29: {min_mw: 10, max_mw: 150, no_load_cost: 1055.1, linear_cost: 3.33, quadratic_cost: 0.52124, valve_cost: 120,
    valve_frequency: 0.077, must_run: true}
  G30: {min_mw: 47, max_mw: 97, no_load_cost: 148.89, linear_cost: 5.35, quadratic_cost: 0.0114, valve_cost: 120,
    valve_frequency: 0.077, must_run: true}
  G31: {min_mw: 60, max_mw: 190, no_load_cost: 222.92, linear_cost: 6.43, quadratic_cost: 0.0016, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
  G32: {min_mw: 60, max_mw: 190, no_load_cost: 222.92, linear_cost: 6.43, quadratic_cost: 0.0016, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
  G33: {min_mw: 60, max_mw: 190, no_load_cost: 222.92, linear_cost: 6.43, quadratic_cost: 0.0016, valve_cost: 150,
    valve_frequency: 0.063, must_run: true}
  G34: {min_mw: 90, max_mw: 200, no_load_cost: 107.87, linear_cost: 8.95, quadratic_cost: 0.0001, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G35: {min_mw: 90, max_mw: 200, no_load_cost: 116.58, linear_cost: 8.62, quadratic_cost: 0.0001, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G36: {min_mw: 90, max_mw: 200, no_load_cost: 116.58, linear_cost: 8.62, quadratic_cost: 0.0001, valve_cost: 200,
    valve_frequency: 0.042, must_run: true}
  G37: {min_mw: 25, max_mw: 110, no_load_cost: 307.45, linear_cost: 5.88, quadratic_cost: 0.0161, valve_cost: 80,
    valve_frequency: 0.098, must_run: true}
  G38: {min_mw: 25, max_mw: 110, no_load_cost: 307.45, linear_cost: 5.88, quadratic_cost: 0.0161, valve_cost: 80,
    valve_frequency: 0.098, must_run: true}
  G39: {min_mw: 25, max_mw: 110, no_load_cost: 307.45, linear_cost: 5.88, quadratic_cost: 0.0161, valve_cost: 80,
    valve_frequency: 0.098, must_run: true}
  G40: {min_mw: 242, max_mw: 550, no_load_cost: 647.83, linear_cost: 7.97, quadratic_cost: 0.00313, valve_cost: 300,
    valve_frequency: 0.035, must_run: true}
