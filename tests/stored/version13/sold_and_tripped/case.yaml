version: 8
name: desk
hours: 3.25
start: 2026-06-15T18:45
timezone: Europe/Berlin
step_minutes: 15
energy_price: [128.83, 161.53, 161.53, 161.53, 161.53, 161.12, 161.12, 161.12, 161.12, 133.11, 133.11, 133.11, 133.11]
market:
  sell_max_mw: 200.0
  buy_max_mw: 100.0
  imbalance_cost: 5.0
  sold_mw: [105.6, 109.2, 109.2, 109.2, 109.2, 108.0, 108.0, 108.0, 108.0, 108.0, 108.0, 108.0, 108.0]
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
    available_mw: 0.0
wind:
  Park:
    available_mw: [4.6, 1.2, 1.2, 1.2, 1.2, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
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
  aFRR: {direction: up, price: 14.0, block_h: 4.0, undelivered_price: 1000.0, sold_mw: 12.0, sold_until_h: 3.25, lot_mw: 1.0,
    called_share: 0.05, called_price: 160.0}
limits:
  Heat:
    of: {Gas.mw: 1.0}
    min: 40.0
    per: step
    excess_price: 60.0
