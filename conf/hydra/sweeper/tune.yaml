# Optuna searches the settings given as interval(...) for the best mean profit; needs the optuna extra.
defaults: [optuna, _self_]
direction: maximize
n_trials: 20
n_jobs: 1
max_failure_rate: 1.0  # a failed trial does not end the study
sampler:
  seed: 0
