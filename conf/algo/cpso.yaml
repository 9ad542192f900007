# Conventional PSO, eqs. (14), (15) and (17). The paper's other swarms build on this file.
kind: swarm
name: cpso
default_trials: 100
particles: 10
iterations: 100
evaluations: null  # for each trial, in place of iterations
repair: null  # how a particle becomes a schedule: economic or plain. null: economic, but plain with an extra_cost
memory: whole  # the paper's pbest and gbest; hourly keeps them for each hour, and is not in the paper
velocity: conventional  # conventional (14), congregation (18), or FILE.py:FUNCTION
propose: null  # FILE.py:FUNCTION, in place of the velocity and its move
own: {}  # settings for that function
extra_cost: null  # FILE.py:FUNCTION
extra_weight: null  # multiplies extra_cost; null is 1. A list runs as one batch, and gives a front
commit: null  # FILE.py:FUNCTION, from the units' genes to the commitment
leader: global  # global or nearest
# null takes the paper's value for the case (conf/defaults.yaml). A list runs a grid in one batch.
c1: null
c2: null
c3: 0.0
inertia_max: 0.5
inertia_min: 0.3
constriction: false  # eq. (16); needs c1 + c2 >= 4
grid: product  # how lists combine: product or zip
reproduction: null
dispersal: null
