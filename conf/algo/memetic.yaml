# The default algorithm, with its search, a swarm and a local search, switched on wherever that takes the case.
defaults: [auto, _self_]
kind: memetic
name: memetic
search: true
