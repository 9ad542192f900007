# Differential evolution with success-history adaptation (SHADE), by Tanabe and Fukunaga (2013).
defaults: [cpso, _self_]
name: de
propose: differential_evolution
own:
  best_share: 0.11  # each is drawn towards one of this share of the best
  history: 6  # successful pairs of scale and crossover rate that are remembered
