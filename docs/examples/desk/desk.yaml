hours: 24
start: 2026-06-15T00:00
timezone: Europe/Berlin
energy_price: {file: market.csv, column: day_ahead}
market: {sell_max_mw: 200, buy_max_mw: 100, imbalance_cost: 5}
reserve_markets:
  aFRR: {direction: up, price: 14, block_h: 4, lot_mw: 1, called_share: 0.05, called_price: 160}
thermal:
  Gas: {min_mw: 40, max_mw: 100, no_load_cost: 700, linear_cost: 85, start_cost: 2500, min_up_h: 3, initial_h: -9}
wind:
  Park: {kind: solar, available_mw: {file: market.csv, column: solar_mw}}
storage:
  Battery:
    kind: battery
    generate_max_mw: 20
    pump_max_mw: 20
    efficiency: 0.88
    upper_max_mwh: 40
    upper_initial_mwh: 20
    offers: {aFRR: 12}
limits:
  Heat: {of: {Gas.mw: 1}, min: {file: market.csv, column: heat_mw}, per: step, excess_price: 60}
