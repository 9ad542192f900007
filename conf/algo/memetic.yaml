# A small swarm of commitments and reservoir paths, improved by dynamic programmes.
kind: memetic
name: memetic
default_trials: 1
# null takes conf/defaults.yaml, which spends less on each scenario of a batch than on a single case.
particles: null
iterations: null  # at most
stall: null  # stop after so many iterations without a gain
gap: null  # or stop this near the bound: 0.001 is 0.1%
reproduction: {every: 0.02, share: 0.25}
dispersal: {every: 0.015, share: 0.125}
