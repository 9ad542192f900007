# GPAC with reproduction: the best particles replace the worst.
defaults: [gpac, _self_]
name: bfo1
reproduction: {every: 0.35, share: 0.5}
