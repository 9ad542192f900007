version: 3
settings:
  algo: {kind: milp, name: milp, default_trials: 1, gap: 0.01, time_limit_s: 600.0, start: null}
  trials: 1
  seed: 0
  device: auto
  compile: auto
  bound: lp
  bound_time_limit_s: null
  time_limit_s: null
  threads: 1
  scenarios: {count: null, wind_error: 0.0, price_error: 0.0, load_error: 0.0, hour_correlation: 0.9, farm_correlation: 0.7,
    file: own.csv, weeks: null, plan: null, storage_value: null, shortfall_price: 0.0, cvar_share: 0.05}
outputs:
  report: false
  figure_formats: [svg]
  tensorboard: false
  checkpoint_every_s: 30.0
