# Six units with prohibited zones, ramps and losses, from Gaing (2003). The loss coefficients are in MW.
version: 5
name: gaing6
hours: 1
load_mw: 1263
thermal:
  G1: {min_mw: 100, max_mw: 500, no_load_cost: 240, linear_cost: 7, quadratic_cost: 0.007, initial_mw: 440,
    ramp_up_mw: 80, ramp_down_mw: 120, zones: [[210, 240], [350, 380]], must_run: true}
  G2: {min_mw: 50, max_mw: 200, no_load_cost: 200, linear_cost: 10, quadratic_cost: 0.0095, initial_mw: 170,
    ramp_up_mw: 50, ramp_down_mw: 90, zones: [[90, 110], [140, 160]], must_run: true}
  G3: {min_mw: 80, max_mw: 300, no_load_cost: 220, linear_cost: 8.5, quadratic_cost: 0.009, initial_mw: 200,
    ramp_up_mw: 65, ramp_down_mw: 100, zones: [[150, 170], [210, 240]], must_run: true}
  G4: {min_mw: 50, max_mw: 150, no_load_cost: 200, linear_cost: 11, quadratic_cost: 0.009, initial_mw: 150,
    ramp_up_mw: 50, ramp_down_mw: 90, zones: [[80, 90], [110, 120]], must_run: true}
  G5: {min_mw: 50, max_mw: 200, no_load_cost: 220, linear_cost: 10.5, quadratic_cost: 0.008, initial_mw: 190,
    ramp_up_mw: 50, ramp_down_mw: 90, zones: [[90, 110], [140, 150]], must_run: true}
  G6: {min_mw: 50, max_mw: 120, no_load_cost: 190, linear_cost: 12, quadratic_cost: 0.0075, initial_mw: 110,
    ramp_up_mw: 50, ramp_down_mw: 90, zones: [[75, 85], [100, 105]], must_run: true}
losses:
  quadratic:
    - [0.000017, 0.000012, 0.000007, -0.000001, -0.000005, -0.000002]
    - [0.000012, 0.000014, 0.000009, 0.000001, -0.000006, -0.000001]
    - [0.000007, 0.000009, 0.000031, 0, -0.00001, -0.000006]
    - [-0.000001, 0.000001, 0, 0.000024, -0.000006, -0.000008]
    - [-0.000005, -0.000006, -0.00001, -0.000006, 0.000129, -0.000002]
    - [-0.000002, -0.000001, -0.000006, -0.000008, -0.000002, 0.00015]
  linear: [-0.0003908, -0.0001297, 0.0007047, 0.0000591, 0.0002161, -0.0006635]
  constant_mw: 0.56
