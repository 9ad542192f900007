hours: 168
start: 2026-06-01T00:00
timezone: Europe/Berlin
energy_price: {file: day_ahead.csv, column: Day-ahead Price}
market: {sell_max_mw: 10, buy_max_mw: 10, imbalance_cost: {short: 40, long: 25}}
reserve_markets:
  FCR:
    direction: both
    block_h: 4
    sustain_h: 0.25
    price: {file: fcr.csv, column: GERMANY_SETTLEMENTCAPACITY_PRICE, unit: MW}
  aFRR_up:
    direction: up
    block_h: 4
    price: {file: afrr.csv, column: GERMANY_AVERAGE_CAPACITY_PRICE, where: {PRODUCT: POS*}}
  aFRR_down:
    direction: down
    block_h: 4
    price: {file: afrr.csv, column: GERMANY_AVERAGE_CAPACITY_PRICE, where: {PRODUCT: NEG*}}
storage:
  Battery:
    generate_max_mw: 10
    pump_max_mw: 10
    efficiency: 0.94
    generate_efficiency: 0.94
    upper_max_mwh: 20
    upper_initial_mwh: 10
    loss_per_h: 0.0002
    offers: {FCR: 8, aFRR_up: 10, aFRR_down: 10}
limits:
  Warranty: {of: {Battery.generate_mw: 0.05}, max: 1, per: day}  # in cycles of 20 MWh
