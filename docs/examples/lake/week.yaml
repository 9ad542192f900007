hours: 168
start: 2026-03-30T00:00
timezone: UTC
energy_price: {file: forecast.csv, column: price}
market: {sell_max_mw: 50}
storage:
  Lake:
    generate_max_mw: 50
    mw_per_m3s: 3.5
    upper_max_hm3: 40
    upper_initial_hm3: 9
    inflow_m3s: {file: forecast.csv, column: discharge_m3s}
