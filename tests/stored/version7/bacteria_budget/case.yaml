version: 5
name: valve13_1800
hours: 1
load_mw: 1800.0
energy_price: 0.0
reserve_price: 0.0
reserve: {load_share: 0.0, wind_share: 0.0, fixed_mw: 0.0, counts_toward_min: false}
market: {sell_max_mw: 0.0, buy_max_mw: 0.0}
thermal:
  G1:
    min_mw: 0.0
    max_mw: 680.0
    no_load_cost: 550.0
    linear_cost: 8.1
    quadratic_cost: 0.00028
    om_cost: 0.0
    valve_cost: 300.0
    valve_frequency: 0.035
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G2:
    min_mw: 0.0
    max_mw: 360.0
    no_load_cost: 309.0
    linear_cost: 8.1
    quadratic_cost: 0.00056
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
    min_mw: 0.0
    max_mw: 360.0
    no_load_cost: 307.0
    linear_cost: 8.1
    quadratic_cost: 0.00056
    om_cost: 0.0
    valve_cost: 200.0
    valve_frequency: 0.042
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G4:
    min_mw: 60.0
    max_mw: 180.0
    no_load_cost: 240.0
    linear_cost: 7.74
    quadratic_cost: 0.00324
    om_cost: 0.0
    valve_cost: 150.0
    valve_frequency: 0.063
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G5:
    min_mw: 60.0
    max_mw: 180.0
    no_load_cost: 240.0
    linear_cost: 7.74
    quadratic_cost: 0.00324
    om_cost: 0.0
    valve_cost: 150.0
    valve_frequency: 0.063
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G6:
    min_mw: 60.0
    max_mw: 180.0
    no_load_cost: 240.0
    linear_cost: 7.74
    quadratic_cost: 0.00324
    om_cost: 0.0
    valve_cost: 150.0
    valve_frequency: 0.063
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G7:
    min_mw: 60.0
    max_mw: 180.0
    no_load_cost: 240.0
    linear_cost: 7.74
    quadratic_cost: 0.00324
    om_cost: 0.0
    valve_cost: 150.0
    valve_frequency: 0.063
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G8:
    min_mw: 60.0
    max_mw: 180.0
    no_load_cost: 240.0
    linear_cost: 7.74
    quadratic_cost: 0.00324
    om_cost: 0.0
    valve_cost: 150.0
    valve_frequency: 0.063
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G9:
    min_mw: 60.0
    max_mw: 180.0
    no_load_cost: 240.0
    linear_cost: 7.74
    quadratic_cost: 0.00324
    om_cost: 0.0
    valve_cost: 150.0
    valve_frequency: 0.063
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G10:
    min_mw: 40.0
    max_mw: 120.0
    no_load_cost: 126.0
    linear_cost: 8.6
    quadratic_cost: 0.00284
    om_cost: 0.0
    valve_cost: 100.0
    valve_frequency: 0.084
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G11:
    min_mw: 40.0
    max_mw: 120.0
    no_load_cost: 126.0
    linear_cost: 8.6
    quadratic_cost: 0.00284
    om_cost: 0.0
    valve_cost: 100.0
    valve_frequency: 0.084
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G12:
    min_mw: 55.0
    max_mw: 120.0
    no_load_cost: 126.0
    linear_cost: 8.6
    quadratic_cost: 0.00284
    om_cost: 0.0
    valve_cost: 100.0
    valve_frequency: 0.084
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
  G13:
    min_mw: 55.0
    max_mw: 120.0
    no_load_cost: 126.0
    linear_cost: 8.6
    quadratic_cost: 0.00284
    om_cost: 0.0
    valve_cost: 100.0
    valve_frequency: 0.084
    start_cost:
    - {after_h: 1, cost: 0.0}
    min_up_h: 1
    min_down_h: 1
    initial_h: 1000000
    must_run: true
wind: {}
storage: {}
