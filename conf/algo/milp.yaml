# The same model as a mixed-integer programme on HiGHS.
kind: milp
name: milp
default_trials: 1
gap: 0.0001  # stop this near the bound
time_limit_s: 600  # for each scenario; null for none
start: null  # a run's folder, or a schedule.csv, to start from
