version: 11
settings:
  algo:
    kind: auto
    name: auto
    default_trials: 1
    particles: 128
    iterations: 160
    reproduction: {every: 25, share: 0.5}
    dispersal: {every: 15, share: 0.1}
    stall: 15
    gap: null
    finish: true
    finish_gap: 0.0001
    finish_work: 400000.0
    finish_audit: 0
    search: false
  trials: 1
  seed: 0
  device: auto
  compile: auto
  bound: lp
  bound_time_limit_s: null
  time_limit_s: null
  threads: null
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
    inflow_error: 0.0
    inflow_correlation: 0.97
    years: null
    test_file: null
    days: null
    bid_prices: null
  rolling: {window_h: null, keep_h: null, actual: null, sees_prices: false}
  start_from: null
  sold_from: ./outputs/bid_curve
outputs:
  report: false
  figure_formats: [svg]
  tensorboard: false
  checkpoint_every_s: 30.0
