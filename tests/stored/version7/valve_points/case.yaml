version: 5
name: valve3
hours: 1
load_mw: 850.0
energy_price: 0.0
reserve_price: 0.0
reserve: {load_share: 0.0, wind_share: 0.0, fixed_mw: 0.0, counts_toward_min: false}
market: {sell_max_mw: 0.0, buy_max_mw: 0.0}
thermal:
  G1:
    min_mw: 100.0
    max_mw: 600.0
    no_load_cost: 561.0
    linear_cost: 7.92
    quadratic_cost: 0.001562
    om_cost: 0.0
    valve_cost: 300.0
    valve_frequency: 0.0315
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G2:
    min_mw: 100.0
    max_mw: 400.0
    no_load_cost: 310.0
    linear_cost: 7.85
    quadratic_cost: 0.00194
    om_cost: 0.0
    valve_cost: 200.0
    valve_frequency: 0.042
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G3:
    min_mw: 50.0
    max_mw: 200.0
    no_load_cost: 78.0
    linear_cost: 7.97
    quadratic_cost: 0.00482
    om_cost: 0.0
    valve_cost: 150.0
    valve_frequency: 0.063
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
wind: {}
storage: {}
