# The command's settings; docs/settings.md explains each.
defaults:
  - _self_
  - case: null  # sys6, unless case or case_file says otherwise
  - algo: auto
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none
  - override hydra/help: gspso

case_file: null
resume: null
start_from: null  # a run's folder: begin in the state that it has at this case's start
sold_from: null  # a run's folder: its bid, cleared at this case's prices, and its offers stand
trials: null  # the algorithm's default_trials, or 1 for each scenario
seed: 0
device: auto  # auto, cpu, cuda or cuda:N
compile: auto  # auto, true or false
threads: null
bound: lp  # lp, milp or none
bound_time_limit_s: null
time_limit_s: null

scenarios:
  count: null
  wind_error: 0.0
  wind_error_of: forecast  # or capacity
  price_error: 0.0
  load_error: 0.0
  inflow_error: 0.0
  inflow_correlation: 0.97  # from day to day
  hour_correlation: 0.9
  farm_correlation: 0.7
  file: null
  weeks: null
  years: null  # cut so many from the files that state their `years`
  days: null  # the last so many days of the case's own price files
  test_file: null  # other scenarios, in which a policy or a hedged plan is judged
  storage_value: null  # null: with weeks only
  plan: null  # hedged or policy; or one to stress: a run's folder, or forecast
  hold: null  # any of commitment, storage, sale, offers; null: what the case decides ahead
  bid_prices: null  # rising prices, or a count of them: the held sale is then a curve
  shortfall_price: 10000
  surplus_price: 1000
  reserve_shortfall_price: 1000
  risk_weight: 0.0
  cvar_share: 0.05

rolling:
  window_h: null  # solve so many hours ahead
  keep_h: null  # and keep so many: a day, or the window if that is shorter
  actual: null  # a file of what really happened
  sees_prices: false  # true: the kept hours are dispatched on its prices too

policy:  # with scenarios.plan=policy
  stage_h: 24  # so many hours become known at a time
  states: null  # classes of scenarios at a stage's end; null: by their number
  levels: null  # points on the reservoir's grid; null: 201 to 1001

parallel:
  workers: 1  # cut the trials or scenarios into so many parts
  backend: local  # or slurm
  slurm: {}  # the Slurm launcher's keys, such as partition

report: true
figure_formats: [svg]  # svg, pdf, png
tensorboard: true
checkpoint_every_s: 30

hydra:
  # A run stores its own settings.yaml, and only once it knows that the folder is free.
  output_subdir: null
  job:
    chdir: false
    config:
      override_dirname:
        item_sep: ","
  run:
    dir: outputs/${hydra.job.name}_${now:%Y-%m-%d_%H-%M-%S_%f}
  sweep:
    dir: outputs/sweep_${now:%Y-%m-%d_%H-%M-%S_%f}
    subdir: ${hydra.job.num}_${gspso.folder_name:${hydra.job.override_dirname}}
