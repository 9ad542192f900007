# A day of five units with valve points, ramps and losses, from Panigrahi and others (2006).
version: 5
name: dynamic5_losses
hours: 24
load_mw: [410, 435, 475, 530, 558, 608, 626, 654, 690, 704, 720, 740, 704, 690, 654, 580, 558, 608, 654, 704, 680, 605,
  527, 463]
thermal:
  G1: {min_mw: 10, max_mw: 75, no_load_cost: 25, linear_cost: 2, quadratic_cost: 0.008, valve_cost: 100,
    valve_frequency: 0.042, ramp_up_mw: 30, ramp_down_mw: 30, must_run: true}
  G2: {min_mw: 20, max_mw: 125, no_load_cost: 60, linear_cost: 1.8, quadratic_cost: 0.003, valve_cost: 140,
    valve_frequency: 0.04, ramp_up_mw: 30, ramp_down_mw: 30, must_run: true}
  G3: {min_mw: 30, max_mw: 175, no_load_cost: 100, linear_cost: 2.1, quadratic_cost: 0.0012, valve_cost: 160,
    valve_frequency: 0.038, ramp_up_mw: 40, ramp_down_mw: 40, must_run: true}
  G4: {min_mw: 40, max_mw: 250, no_load_cost: 120, linear_cost: 2, quadratic_cost: 0.001, valve_cost: 180,
    valve_frequency: 0.037, ramp_up_mw: 50, ramp_down_mw: 50, must_run: true}
  G5: {min_mw: 50, max_mw: 300, no_load_cost: 40, linear_cost: 1.8, quadratic_cost: 0.0015, valve_cost: 200,
    valve_frequency: 0.035, ramp_up_mw: 50, ramp_down_mw: 50, must_run: true}
losses:
  quadratic:
    - [0.000049, 0.000014, 0.000015, 0.000015, 0.00002]
    - [0.000014, 0.000045, 0.000016, 0.00002, 0.000018]
    - [0.000015, 0.000016, 0.000039, 0.00001, 0.000012]
    - [0.000015, 0.00002, 0.00001, 0.00004, 0.000014]
    - [0.00002, 0.000018, 0.000012, 0.000014, 0.000035]
  linear: [0, 0, 0, 0, 0]
