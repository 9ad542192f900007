# A wind farm and a storage plant that trade on a market for a day. Prices and wind are made up.
version: 1
name: wind_storage
hours: 24
energy_price: [42, 38, 35, 33, 36, 48, 71, 96, 84, 55, 21, -4, -12, -9, 6, 33, 68, 104, 121, 109, 82, 63, 52, 45]
market: {sell_max_mw: 70, buy_max_mw: 30}
wind:
  W1:
    om_cost: 2
    capacity_mw: 60
    available_mw: [31, 35, 40, 44, 41, 36, 28, 22, 25, 33, 45, 54, 58, 56, 49, 38, 27, 18, 14, 12, 16, 21, 26, 29]
storage:
  PS1: {generate_max_mw: 45, pump_max_mw: 40, efficiency: 0.78, upper_max_mwh: 240, upper_initial_mwh: 100}
