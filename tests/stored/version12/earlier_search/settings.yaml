version: 10
settings:
  algo:
    kind: auto
    name: auto
    default_trials: 1
    particles: 2
    iterations: 8
    rounds: 4
    water_values: 32
    reproduction: {every: 5, share: 0.25}
    dispersal: {every: 6, share: 1.0}
    stall: 40
    gap: null
    finish: false
    finish_gap: 0.0001
    finish_work: 90000.0
    finish_audit: 0
    search: true
  trials: 2
  seed: 0
  device: auto
  compile: 'false'
  bound: none
  bound_time_limit_s: null
  time_limit_s: 0.001
  threads: 1
  scenarios:
    count: null
    wind_error: 0.0
    price_error: 0.0
    load_error: 0.0
    hour_correlation: 0.9
    farm_correlation: 0.7
    file: null
    weeks: null
    plan: null
    storage_value: null
    shortfall_price: 10000.0
    cvar_share: 0.05
    hold: []
    risk_weight: 0.0
    surplus_price: 1000.0
    reserve_shortfall_price: 1000.0
    wind_error_of: forecast
  rolling: {window_h: null, keep_h: null, actual: null, sees_prices: false}
  start_from: null
outputs:
  report: false
  figure_formats: [svg]
  tensorboard: false
  checkpoint_every_s: 30.0
