# sys6 with made-up start costs and minimum times.
defaults: [sys6, _self_]
name: sys6_starts
thermal:
  G1: {start_cost: 1926, min_up_h: 4, min_down_h: 3}
  G2: {start_cost: 2500, min_up_h: 2, min_down_h: 2}
  G3: {start_cost: 1589, min_up_h: 3, min_down_h: 3}
  G4: {start_cost: 1002, min_up_h: 3, min_down_h: 2}
  G5: {start_cost: 541, min_up_h: 5, min_down_h: 4}
  G6: {start_cost: 1569, min_up_h: 6, min_down_h: 5}
