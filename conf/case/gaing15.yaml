# Fifteen units with prohibited zones, ramps and losses, from Gaing (2003). The loss coefficients are in MW.
version: 5
name: gaing15
hours: 1
load_mw: 2630
thermal:
  G1: {min_mw: 150, max_mw: 455, no_load_cost: 671, linear_cost: 10.1, quadratic_cost: 0.000299, initial_mw: 400,
    ramp_up_mw: 80, ramp_down_mw: 120, must_run: true}
  G2: {min_mw: 150, max_mw: 455, no_load_cost: 574, linear_cost: 10.2, quadratic_cost: 0.000183, initial_mw: 300,
    ramp_up_mw: 80, ramp_down_mw: 120, zones: [[185, 255], [305, 335], [420, 450]], must_run: true}
  G3: {min_mw: 20, max_mw: 130, no_load_cost: 374, linear_cost: 8.8, quadratic_cost: 0.001126, initial_mw: 105,
    ramp_up_mw: 130, ramp_down_mw: 130, must_run: true}
  G4: {min_mw: 20, max_mw: 130, no_load_cost: 374, linear_cost: 8.8, quadratic_cost: 0.001126, initial_mw: 100,
    ramp_up_mw: 130, ramp_down_mw: 130, must_run: true}
  G5: {min_mw: 150, max_mw: 470, no_load_cost: 461, linear_cost: 10.4, quadratic_cost: 0.000205, initial_mw: 90,
    ramp_up_mw: 80, ramp_down_mw: 120, zones: [[180, 200], [305, 335], [390, 420]], must_run: true}
  G6: {min_mw: 135, max_mw: 460, no_load_cost: 630, linear_cost: 10.1, quadratic_cost: 0.000301, initial_mw: 400,
    ramp_up_mw: 80, ramp_down_mw: 120, zones: [[230, 255], [365, 395], [430, 455]], must_run: true}
  G7: {min_mw: 135, max_mw: 465, no_load_cost: 548, linear_cost: 9.8, quadratic_cost: 0.000364, initial_mw: 350,
    ramp_up_mw: 80, ramp_down_mw: 120, must_run: true}
  G8: {min_mw: 60, max_mw: 300, no_load_cost: 227, linear_cost: 11.2, quadratic_cost: 0.000338, initial_mw: 95,
    ramp_up_mw: 65, ramp_down_mw: 100, must_run: true}
  G9: {min_mw: 25, max_mw: 162, no_load_cost: 173, linear_cost: 11.2, quadratic_cost: 0.000807, initial_mw: 105,
    ramp_up_mw: 60, ramp_down_mw: 100, must_run: true}
  G10: {min_mw: 25, max_mw: 160, no_load_cost: 175, linear_cost: 10.7, quadratic_cost: 0.001203, initial_mw: 110,
    ramp_up_mw: 60, ramp_down_mw: 100, must_run: true}
  G11: {min_mw: 20, max_mw: 80, no_load_cost: 186, linear_cost: 10.2, quadratic_cost: 0.003586, initial_mw: 60,
    ramp_up_mw: 80, ramp_down_mw: 80, must_run: true}
  G12: {min_mw: 20, max_mw: 80, no_load_cost: 230, linear_cost: 9.9, quadratic_cost: 0.005513, initial_mw: 40,
    ramp_up_mw: 80, ramp_down_mw: 80, zones: [[30, 40], [55, 65]], must_run: true}
  G13: {min_mw: 25, max_mw: 85, no_load_cost: 225, linear_cost: 13.1, quadratic_cost: 0.000371, initial_mw: 30,
    ramp_up_mw: 80, ramp_down_mw: 80, must_run: true}
  G14: {min_mw: 15, max_mw: 55, no_load_cost: 309, linear_cost: 12.1, quadratic_cost: 0.001929, initial_mw: 20,
    ramp_up_mw: 55, ramp_down_mw: 55, must_run: true}
  G15: {min_mw: 15, max_mw: 55, no_load_cost: 323, linear_cost: 12.4, quadratic_cost: 0.004447, initial_mw: 20,
    ramp_up_mw: 55, ramp_down_mw: 55, must_run: true}
losses:
  quadratic:
    - [0.000014, 0.000012, 0.000007, -0.000001, -0.000003, -0.000001, -0.000001, -0.000001, -0.000003, -0.000005,
      -0.000003, -0.000002, 0.000004, 0.000003, -0.000001]
    - [0.000012, 0.000015, 0.000013, 0, -0.000005, -0.000002, 0, 0.000001, -0.000002, -0.000004, -0.000004, 0, 0.000004,
      0.00001, -0.000002]
    - [0.000007, 0.000013, 0.000076, -0.000001, -0.000013, -0.000009, -0.000001, 0, -0.000008, -0.000012, -0.000017, 0,
      -0.000026, 0.000111, -0.000028]
    - [-0.000001, 0, -0.000001, 0.000034, -0.000007, -0.000004, 0.000011, 0.00005, 0.000029, 0.000032, -0.000011, 0,
      0.000001, 0.000001, -0.000026]
    - [-0.000003, -0.000005, -0.000013, -0.000007, 0.00009, 0.000014, -0.000003, -0.000012, -0.00001, -0.000013,
      0.000007, -0.000002, -0.000002, -0.000024, -0.000003]
    - [-0.000001, -0.000002, -0.000009, -0.000004, 0.000014, 0.000016, 0, -0.000006, -0.000005, -0.000008, 0.000011,
      -0.000001, -0.000002, -0.000017, 0.000003]
    - [-0.000001, 0, -0.000001, 0.000011, -0.000003, 0, 0.000015, 0.000017, 0.000015, 0.000009, -0.000005, 0.000007, 0,
      -0.000002, -0.000008]
    - [-0.000001, 0.000001, 0, 0.00005, -0.000012, -0.000006, 0.000017, 0.000168, 0.000082, 0.000079, -0.000023,
      -0.000036, 0.000001, 0.000005, -0.000078]
    - [-0.000003, -0.000002, -0.000008, 0.000029, -0.00001, -0.000005, 0.000015, 0.000082, 0.000129, 0.000116,
      -0.000021, -0.000025, 0.000007, -0.000012, -0.000072]
    - [-0.000005, -0.000004, -0.000012, 0.000032, -0.000013, -0.000008, 0.000009, 0.000079, 0.000116, 0.0002, -0.000027,
      -0.000034, 0.000009, -0.000011, -0.000088]
    - [-0.000003, -0.000004, -0.000017, -0.000011, 0.000007, 0.000011, -0.000005, -0.000023, -0.000021, -0.000027,
      0.00014, 0.000001, 0.000004, -0.000038, 0.000168]
    - [-0.000002, 0, 0, 0, -0.000002, -0.000001, 0.000007, -0.000036, -0.000025, -0.000034, 0.000001, 0.000054,
      -0.000001, -0.000004, 0.000028]
    - [0.000004, 0.000004, -0.000026, 0.000001, -0.000002, -0.000002, 0, 0.000001, 0.000007, 0.000009, 0.000004,
      -0.000001, 0.000103, -0.000101, 0.000028]
    - [0.000003, 0.00001, 0.000111, 0.000001, -0.000024, -0.000017, -0.000002, 0.000005, -0.000012, -0.000011,
      -0.000038, -0.000004, -0.000101, 0.000578, -0.000094]
    - [-0.000001, -0.000002, -0.000028, -0.000026, -0.000003, 0.000003, -0.000008, -0.000078, -0.000072, -0.000088,
      0.000168, 0.000028, 0.000028, -0.000094, 0.001283]
  linear: [-0.0001, -0.0002, 0.0028, -0.0001, 0.0001, -0.0003, -0.0002, -0.0002, 0.0006, 0.0039, -0.0017, 0, -0.0032,
    0.0067, -0.0064]
  constant_mw: 0.55
