hours: 8736
start: 2026-01-01T00:00
timezone: UTC
energy_price: {file: prices.csv, column: price_eur_mwh, years: [2023, 2025]}
market: {sell_max_mw: 50}
storage:
  Lake:
    generate_max_mw: 50
    mw_per_m3s: 3.5
    upper_max_hm3: 40
    upper_initial_hm3: 22
    inflow_m3s: {file: gauge.csv, column: Discharge, years: [2006, 2025]}
    water_value: 85
