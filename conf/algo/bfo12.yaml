# GPAC with both foraging operators.
defaults: [bfo1, _self_]
name: bfo12
dispersal: {every: 0.25, share: 0.1}
