version: 5
name: gaing6
hours: 1
load_mw: 1263.0
energy_price: 0.0
reserve_price: 0.0
reserve: {load_share: 0.0, wind_share: 0.0, fixed_mw: 0.0, counts_toward_min: false}
market: {sell_max_mw: 0.0, buy_max_mw: 0.0}
losses:
  quadratic:
  - [1.7e-05, 1.2e-05, 7.0e-06, -1.0e-06, -5.0e-06, -2.0e-06]
  - [1.2e-05, 1.4e-05, 9.0e-06, 1.0e-06, -6.0e-06, -1.0e-06]
  - [7.0e-06, 9.0e-06, 3.1e-05, 0.0, -1.0e-05, -6.0e-06]
  - [-1.0e-06, 1.0e-06, 0.0, 2.4e-05, -6.0e-06, -8.0e-06]
  - [-5.0e-06, -6.0e-06, -1.0e-05, -6.0e-06, 0.000129, -2.0e-06]
  - [-2.0e-06, -1.0e-06, -6.0e-06, -8.0e-06, -2.0e-06, 0.00015]
  linear: [-0.0003908, -0.0001297, 0.0007047, 5.91e-05, 0.0002161, -0.0006635]
  constant_mw: 0.56
thermal:
  G1:
    min_mw: 100.0
    max_mw: 500.0
    no_load_cost: 240.0
    linear_cost: 7.0
    quadratic_cost: 0.007
    om_cost: 0.0
    zones:
    - [210.0, 240.0]
    - [350.0, 380.0]
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    initial_mw: 440.0
    ramp_up_mw: 80.0
    ramp_down_mw: 120.0
    must_run: true
  G2:
    min_mw: 50.0
    max_mw: 200.0
    no_load_cost: 200.0
    linear_cost: 10.0
    quadratic_cost: 0.0095
    om_cost: 0.0
    zones:
    - [90.0, 110.0]
    - [140.0, 160.0]
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    initial_mw: 170.0
    ramp_up_mw: 50.0
    ramp_down_mw: 90.0
    must_run: true
  G3:
    min_mw: 80.0
    max_mw: 300.0
    no_load_cost: 220.0
    linear_cost: 8.5
    quadratic_cost: 0.009
    om_cost: 0.0
    zones:
    - [150.0, 170.0]
    - [210.0, 240.0]
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    initial_mw: 200.0
    ramp_up_mw: 65.0
    ramp_down_mw: 100.0
    must_run: true
  G4:
    min_mw: 50.0
    max_mw: 150.0
    no_load_cost: 200.0
    linear_cost: 11.0
    quadratic_cost: 0.009
    om_cost: 0.0
    zones:
    - [80.0, 90.0]
    - [110.0, 120.0]
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    initial_mw: 150.0
    ramp_up_mw: 50.0
    ramp_down_mw: 90.0
    must_run: true
  G5:
    min_mw: 50.0
    max_mw: 200.0
    no_load_cost: 220.0
    linear_cost: 10.5
    quadratic_cost: 0.008
    om_cost: 0.0
    zones:
    - [90.0, 110.0]
    - [140.0, 150.0]
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    initial_mw: 190.0
    ramp_up_mw: 50.0
    ramp_down_mw: 90.0
    must_run: true
  G6:
    min_mw: 50.0
    max_mw: 120.0
    no_load_cost: 190.0
    linear_cost: 12.0
    quadratic_cost: 0.0075
    om_cost: 0.0
    zones:
    - [75.0, 85.0]
    - [100.0, 105.0]
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    initial_mw: 110.0
    ramp_up_mw: 50.0
    ramp_down_mw: 90.0
    must_run: true
wind: {}
storage: {}
