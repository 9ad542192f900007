# The ten-unit day of Kazarlis, Bakirtzis and Petridis (1996). Without prices, profit is minus the cost.
# A start is hot while the hours off are at most the minimum down time plus the cold-start hours.
version: 1
name: kazarlis10
hours: 24
load_mw: [700, 750, 850, 950, 1000, 1100, 1150, 1200, 1300, 1400, 1450, 1500, 1400, 1300, 1200, 1050, 1000,
  1100, 1200, 1400, 1300, 1100, 900, 800]
reserve: {load_share: 0.1}
thermal:
  G1: {min_mw: 150, max_mw: 455, no_load_cost: 1000, linear_cost: 16.19, quadratic_cost: 0.00048,
    min_up_h: 8, min_down_h: 8, initial_h: 8, start_cost: [{after_h: 1, cost: 4500}, {after_h: 14, cost: 9000}]}
  G2: {min_mw: 150, max_mw: 455, no_load_cost: 970, linear_cost: 17.26, quadratic_cost: 0.00031,
    min_up_h: 8, min_down_h: 8, initial_h: 8, start_cost: [{after_h: 1, cost: 5000}, {after_h: 14, cost: 10000}]}
  G3: {min_mw: 20, max_mw: 130, no_load_cost: 700, linear_cost: 16.6, quadratic_cost: 0.002,
    min_up_h: 5, min_down_h: 5, initial_h: -5, start_cost: [{after_h: 1, cost: 550}, {after_h: 10, cost: 1100}]}
  G4: {min_mw: 20, max_mw: 130, no_load_cost: 680, linear_cost: 16.5, quadratic_cost: 0.00211,
    min_up_h: 5, min_down_h: 5, initial_h: -5, start_cost: [{after_h: 1, cost: 560}, {after_h: 10, cost: 1120}]}
  G5: {min_mw: 25, max_mw: 162, no_load_cost: 450, linear_cost: 19.7, quadratic_cost: 0.00398,
    min_up_h: 6, min_down_h: 6, initial_h: -6, start_cost: [{after_h: 1, cost: 900}, {after_h: 11, cost: 1800}]}
  G6: {min_mw: 20, max_mw: 80, no_load_cost: 370, linear_cost: 22.26, quadratic_cost: 0.00712,
    min_up_h: 3, min_down_h: 3, initial_h: -3, start_cost: [{after_h: 1, cost: 170}, {after_h: 6, cost: 340}]}
  G7: {min_mw: 25, max_mw: 85, no_load_cost: 480, linear_cost: 27.74, quadratic_cost: 0.00079,
    min_up_h: 3, min_down_h: 3, initial_h: -3, start_cost: [{after_h: 1, cost: 260}, {after_h: 6, cost: 520}]}
  G8: {min_mw: 10, max_mw: 55, no_load_cost: 660, linear_cost: 25.92, quadratic_cost: 0.00413,
    min_up_h: 1, min_down_h: 1, initial_h: -1, start_cost: [{after_h: 1, cost: 30}, {after_h: 2, cost: 60}]}
  G9: {min_mw: 10, max_mw: 55, no_load_cost: 665, linear_cost: 27.27, quadratic_cost: 0.00222,
    min_up_h: 1, min_down_h: 1, initial_h: -1, start_cost: [{after_h: 1, cost: 30}, {after_h: 2, cost: 60}]}
  G10: {min_mw: 10, max_mw: 55, no_load_cost: 670, linear_cost: 27.79, quadratic_cost: 0.00173,
    min_up_h: 1, min_down_h: 1, initial_h: -1, start_cost: [{after_h: 1, cost: 30}, {after_h: 2, cost: 60}]}
