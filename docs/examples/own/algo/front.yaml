defaults: [de, _self_]
name: front
default_trials: 1
particles: 50
iterations: 1000
extra_cost: ../valve40_emissions.py:emissions
extra_weight: [0, 0.001, 0.002, 0.004, 0.007, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.1, 0.15, 0.2, 0.3, 0.5, 1, 3, 100]
