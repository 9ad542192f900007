version: 3
name: days
hours: 9
start: 2026-03-02T00:00
load_mw: [60.0, 70.0, 110.0, 120.0, 90.0, 60.0, 70.0, 110.0, 100.0]
energy_price: [20.0, 20.0, 60.0, 70.0, 40.0, 10.0, 20.0, 65.0, 50.0]
reserve_price: 0.0
load_pays: false
reserve: {load_share: 0.0, wind_share: 0.0, fixed_mw: 0.0, counts_toward_min: false}
market: {sell_max_mw: 20.0, buy_max_mw: 10.0}
thermal:
  A:
    min_mw: 20.0
    max_mw: 70.0
    no_load_cost: 0.0
    linear_cost: 25.0
    quadratic_cost: 0.0
    om_cost: 0.0
    start_cost:
    - {after_h: 1, cost: 400.0}
    min_up_h: 3
    min_down_h: 1
    initial_h: 1000000
    must_run: false
    variable_cost: [0.0, -5.0, 9.0, 9.0, 0.0, 0.0, 3.0, 3.0, 3.0]
  B:
    min_mw: 10.0
    max_mw: 50.0
    no_load_cost: 90.0
    linear_cost: 55.0
    quadratic_cost: 0.0
    om_cost: 0.0
    start_cost:
    - {after_h: 1, cost: 100.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: -4
    must_run: false
wind:
  W: {available_mw: 20.0, min_mw: 0.0, om_cost: 0.0}
storage:
  S: {generate_max_mw: 15.0, pump_max_mw: 15.0, efficiency: 0.8, upper_max_mwh: 60.0, upper_initial_mwh: 20.0, upper_min_mwh: 0.0}
