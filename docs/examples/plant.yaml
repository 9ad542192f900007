hours: 24
start: 2025-05-13T00:00
timezone: Europe/Berlin
energy_price: {file: prices.csv, column: Price}
load_mw: 90
market: {sell_max_mw: 200, buy_max_mw: 100}
thermal: {file: units.csv}
storage:
  Lake: {generate_max_mw: 50, pump_max_mw: 45, efficiency: 0.78, upper_max_mwh: 300, upper_initial_mwh: 150}
