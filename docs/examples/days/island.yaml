hours: 96
start: 2026-03-02T00:00
load_mw: {file: forecast.csv, column: load_mw}
thermal:
  Coal: {min_mw: 50, max_mw: 150, no_load_cost: 500, linear_cost: 30, start_cost: 9000, min_up_h: 8, min_down_h: 8}
  Gas: {min_mw: 30, max_mw: 80, no_load_cost: 700, linear_cost: 55, start_cost: 1500, min_up_h: 3, initial_h: -5}
  Oil: {min_mw: 10, max_mw: 50, no_load_cost: 400, linear_cost: 90, start_cost: 300, initial_h: -5}
wind:
  Ridge: {available_mw: {file: forecast.csv, column: Ridge}, capacity_mw: 120}
storage:
  Lake: {generate_max_mw: 25, pump_max_mw: 25, efficiency: 0.78, upper_max_mwh: 200, upper_initial_mwh: 100}
