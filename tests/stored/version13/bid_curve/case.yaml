version: 8
name: desk
hours: 8
start: 2026-06-15T16:00
timezone: Europe/Berlin
energy_price: [64.37, 96.29333333333334, 123.92999999999999, 155.41, 159.79333333333332, 137.62666666666667, 115.90000000000002,
  102.52]
market: {sell_max_mw: 200.0, buy_max_mw: 100.0, imbalance_cost: 5.0}
thermal:
  Gas:
    min_mw: 40.0
    max_mw: 100.0
    no_load_cost: 700.0
    linear_cost: 85.0
    start_cost:
    - {after_h: 1, cost: 2500.0}
    min_up_h: 3
    initial_h: -9
wind:
  Park:
    available_mw: [15.5, 9.7, 4.6, 1.2, 0.0, 0.0, 0.0, 0.0]
    kind: solar
storage:
  Battery:
    generate_max_mw: 20.0
    pump_max_mw: 20.0
    efficiency: 0.88
    upper_max_mwh: 40.0
    upper_initial_mwh: 20.0
    offers: {aFRR: 12.0}
    kind: battery
reserve_markets:
  aFRR: {direction: up, price: 14.0, block_h: 4.0, lot_mw: 1.0, called_share: 0.05, called_price: 160.0}
limits:
  Heat:
    of: {Gas.mw: 1.0}
    min: [0.0, 40.0, 40.0, 40.0, 40.0, 40.0, 0.0, 0.0]
    per: step
    excess_price: 60.0
