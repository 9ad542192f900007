version: 8
name: kazarlis10
hours: 24
load_mw: [700.0, 750.0, 850.0, 950.0, 1000.0, 1100.0, 1150.0, 1200.0, 1300.0, 1400.0, 1450.0, 1500.0, 1400.0, 1300.0, 1200.0,
  1050.0, 1000.0, 1100.0, 1200.0, 1400.0, 1300.0, 1100.0, 900.0, 800.0]
reserve: {load_share: 0.1}
thermal:
  G1:
    min_mw: 150.0
    max_mw: 455.0
    no_load_cost: 1000.0
    linear_cost: 16.19
    quadratic_cost: 0.00048
    start_cost:
    - {after_h: 1, cost: 4500.0}
    - {after_h: 14, cost: 9000.0}
    min_up_h: 8
    min_down_h: 8
    initial_h: 8
  G2:
    min_mw: 150.0
    max_mw: 455.0
    no_load_cost: 970.0
    linear_cost: 17.26
    quadratic_cost: 0.00031
    start_cost:
    - {after_h: 1, cost: 5000.0}
    - {after_h: 14, cost: 10000.0}
    min_up_h: 8
    min_down_h: 8
    initial_h: 8
  G3:
    min_mw: 20.0
    max_mw: 130.0
    no_load_cost: 700.0
    linear_cost: 16.6
    quadratic_cost: 0.002
    start_cost:
    - {after_h: 1, cost: 550.0}
    - {after_h: 10, cost: 1100.0}
    min_up_h: 5
    min_down_h: 5
    initial_h: -5
  G4:
    min_mw: 20.0
    max_mw: 130.0
    no_load_cost: 680.0
    linear_cost: 16.5
    quadratic_cost: 0.00211
    start_cost:
    - {after_h: 1, cost: 560.0}
    - {after_h: 10, cost: 1120.0}
    min_up_h: 5
    min_down_h: 5
    initial_h: -5
  G5:
    min_mw: 25.0
    max_mw: 162.0
    no_load_cost: 450.0
    linear_cost: 19.7
    quadratic_cost: 0.00398
    start_cost:
    - {after_h: 1, cost: 900.0}
    - {after_h: 11, cost: 1800.0}
    min_up_h: 6
    min_down_h: 6
    initial_h: -6
  G6:
    min_mw: 20.0
    max_mw: 80.0
    no_load_cost: 370.0
    linear_cost: 22.26
    quadratic_cost: 0.00712
    start_cost:
    - {after_h: 1, cost: 170.0}
    - {after_h: 6, cost: 340.0}
    min_up_h: 3
    min_down_h: 3
    initial_h: -3
  G7:
    min_mw: 25.0
    max_mw: 85.0
    no_load_cost: 480.0
    linear_cost: 27.74
    quadratic_cost: 0.00079
    start_cost:
    - {after_h: 1, cost: 260.0}
    - {after_h: 6, cost: 520.0}
    min_up_h: 3
    min_down_h: 3
    initial_h: -3
  G8:
    min_mw: 10.0
    max_mw: 55.0
    no_load_cost: 660.0
    linear_cost: 25.92
    quadratic_cost: 0.00413
    start_cost:
    - {after_h: 1, cost: 30.0}
    - {after_h: 2, cost: 60.0}
    initial_h: -1
  G9:
    min_mw: 10.0
    max_mw: 55.0
    no_load_cost: 665.0
    linear_cost: 27.27
    quadratic_cost: 0.00222
    start_cost:
    - {after_h: 1, cost: 30.0}
    - {after_h: 2, cost: 60.0}
    initial_h: -1
  G10:
    min_mw: 10.0
    max_mw: 55.0
    no_load_cost: 670.0
    linear_cost: 27.79
    quadratic_cost: 0.00173
    start_cost:
    - {after_h: 1, cost: 30.0}
    - {after_h: 2, cost: 60.0}
    initial_h: -1
