version: 6
settings:
  algo:
    kind: bacteria
    name: bfo
    default_trials: 100
    particles: 4
    iterations: 24
    repair: plain
    reproduction: {every: 0.125, share: 0.5}
    dispersal: {every: 0.5, share: 0.25}
    evaluations: 100
    step: 0.1
    swim_steps: 4
    attract_depth: 0.1
    attract_width: 0.2
    repel_height: 0.1
    repel_width: 10.0
  trials: 2
  seed: 0
  device: auto
  compile: auto
  bound: lp
  bound_time_limit_s: null
  time_limit_s: 0.001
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
    shortfall_price: 0.0
    cvar_share: 0.05
    hold: [commitment, storage]
    risk_weight: 0.0
    surplus_price: 0.0
    reserve_shortfall_price: 0.0
    wind_error_of: forecast
  rolling: {window_h: null, keep_h: null, actual: null}
  start_from: null
outputs:
  report: false
  figure_formats: [svg]
  tensorboard: false
  checkpoint_every_s: 30.0
