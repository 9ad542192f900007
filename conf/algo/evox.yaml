# One of EvoX's algorithms with one objective. Further keys of `own` go to its constructor.
defaults: [cpso, _self_]
name: evox
default_trials: 20
particles: 50
propose: evox
own:
  name: CMAES
