# PSO with passive congregation, eq. (18).
defaults: [cpso, _self_]
name: gpac
velocity: congregation
c3: null
