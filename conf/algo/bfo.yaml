# Passino's bacterial foraging, eqs. (19) to (21). An iteration is a tumble and the swims after it.
kind: bacteria
name: bfo
default_trials: 100
particles: 10
iterations: 100
evaluations: null  # for each trial, in place of iterations
extra_cost: null  # FILE.py:FUNCTION
extra_weight: null  # multiplies extra_cost; null is 1. A list runs as one batch, and gives a front
commit: null  # FILE.py:FUNCTION, from the units' genes to the commitment
repair: null  # economic or plain. null: economic, but plain with an extra_cost
step: 0.1  # C(b): the root-mean-square move of a gene, whose range is 1
swim_steps: 4
# Swarming. Depth and height count in hours of the whole fleet's cost at full output.
attract_depth: 0.1
attract_width: 0.2
repel_height: 0.1
repel_width: 10.0
reproduction: {every: 0.125, share: 0.5}
dispersal: {every: 0.5, share: 0.25}  # each bacterium's chance
