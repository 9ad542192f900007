# GPAC with elimination and dispersal: new particles replace the worst, and those of equal fitness.
defaults: [gpac, _self_]
name: bfo2
dispersal: {every: 0.25, share: 0.1}
