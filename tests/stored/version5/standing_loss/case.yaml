version: 4
name: standing_loss
hours: 2
load_mw: 0.0
energy_price: [10.0, 60.0]
reserve_price: 0.0
reserve: {load_share: 0.0, wind_share: 0.0, fixed_mw: 0.0, counts_toward_min: false}
market: {sell_max_mw: 100.0, buy_max_mw: 100.0}
thermal: {}
wind: {}
storage:
  Tarn: {generate_max_mw: 40.0, pump_max_mw: 40.0, efficiency: 1.0, upper_max_mwh: 50.0, upper_initial_mwh: 0.0, upper_min_mwh: 0.0,
    loss_per_h: 0.1}
