version: 1
name: wind_storage
hours: 24
load_mw: 45.0
energy_price: [42.0, 38.0, 35.0, 33.0, 36.0, 48.0, 71.0, 96.0, 84.0, 55.0, 21.0, -4.0, -12.0, -9.0, 6.0, 33.0, 68.0, 104.0,
  121.0, 109.0, 82.0, 63.0, 52.0, 45.0]
reserve_price: 0.0
reserve: {load_share: 0.0, wind_share: 0.0, fixed_mw: 0.0, counts_toward_min: false}
market: {sell_max_mw: 70.0, buy_max_mw: 30.0}
thermal:
  G:
    min_mw: 10.0
    max_mw: 40.0
    no_load_cost: 200.0
    linear_cost: 60.0
    quadratic_cost: 0.0
    om_cost: 0.0
    start_cost:
    - {after_h: 1, cost: 500.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: false
wind:
  W1:
    available_mw: [31.0, 35.0, 40.0, 44.0, 41.0, 36.0, 28.0, 22.0, 25.0, 33.0, 45.0, 54.0, 58.0, 56.0, 49.0, 38.0, 27.0, 18.0,
      14.0, 12.0, 16.0, 21.0, 26.0, 29.0]
    min_mw: 0.0
    om_cost: 2.0
    capacity_mw: 60.0
storage:
  PS1: {generate_max_mw: 45.0, pump_max_mw: 40.0, efficiency: 0.78, upper_max_mwh: 240.0, upper_initial_mwh: 100.0, upper_min_mwh: 0.0}
