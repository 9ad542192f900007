version: 8
name: c
hours: 6
energy_price: [50.0, 40.0, 70.0, 30.0, 80.0, 45.0]
market: {sell_max_mw: 10.0}
storage:
  Lake:
    generate_max_mw: 10.0
    upper_max_mwh: 40.0
    upper_initial_mwh: 20.0
    inflow_mw: 2.0
    water_value:
    - {from_mwh: 0.0, value: 60.0}
    - {from_mwh: 10.0, value: 35.0}
