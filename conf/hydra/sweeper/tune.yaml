# Optuna searches the settings given as interval(...) for the best mean profit; needs the optuna extra.
defaults: [optuna, _self_]
direction: maximize
n_trials: 20
n_jobs: 1
sampler:
  seed: 0
