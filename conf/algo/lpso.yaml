# Local PSO: the nearest better particle leads.
defaults: [cpso, _self_]
name: lpso
leader: nearest
