# The default. It chooses a relaxation, starts and improvers that suit the case; see docs/algorithms.md.
kind: auto
name: auto
default_trials: 1
# null takes the study's row in conf/defaults.yaml.
particles: null
iterations: null  # at most
stall: null  # the swarm, and then the local search, each end after so many iterations without a gain
gap: null  # or stop this near the bound: 0.001 is 0.1%
search: null  # false leaves the swarm out, and HiGHS begins with the relaxation
finish: true  # HiGHS goes on from the search's schedule; false is the search alone
finish_gap: null  # the finish stops once this is proven, unless gap is given
finish_work: null  # or after about so many simplex iterations; 1000 take about a second
finish_audit: null  # a batch finishes so many scenarios, and the rest only if that paid; 0 finishes all
reproduction: {every: 25, share: 0.5}  # after every so many iterations
dispersal: {every: 15, share: 0.1}  # after so many iterations in which the swarm has gained nothing
