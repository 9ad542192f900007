hours: 168
step_minutes: 15
start: 2026-04-13T00:00
timezone: Europe/Berlin
energy_price: {file: prices.csv, column: Price}
load_mw: {file: forecast.csv, column: Customers}
co2_price: 70
reserve_price: 6
reserve: {fixed_mw: 15}
market: {sell_max_mw: 250, buy_max_mw: 200, buy_fee: 2}
thermal:
  file: units.csv
  Coal:
    fuel_price: 12
    outages: [{from: 2026-04-14T06:00, to: 2026-04-15T14:30}]
  Combined: {fuel_price: &gas {file: gas.csv, column: Gas}}
  Peaker: {fuel_price: *gas}
wind:
  Ridge: {available_mw: {file: forecast.csv, column: Ridge}}
storage:
  Lake:
    generate_max_mw: 90
    pump_max_mw: 80
    pump_min_mw: 80  # one speed
    pump_start_cost: 300
    efficiency: 0.77
    upper_max_mwh: 640
    upper_initial_mwh: 320
    reserve_max_mw: 25
