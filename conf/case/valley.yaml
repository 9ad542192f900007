# A made-up valley that trades on a market for three days. A storm passes on the second.
version: 7
name: valley
hours: 72
energy_price: [
  67, 63, 58, 56, 59, 66, 77, 90, 95, 84, 64, 44, 30, 25, 30, 43, 61, 84, 108, 119, 110, 92, 78, 72,
  67, 63, 58, 56, 59, 66, 77, 90, 97, 88, 73, 60, 53, 50, 53, 60, 76, 104, 138, 155, 139, 107, 83, 73,
  67, 63, 58, 56, 59, 65, 77, 89, 92, 77, 49, 18, -6, -15, -6, 17, 43, 69, 89, 98, 94, 83, 75, 71]
market: {sell_max_mw: 200, buy_max_mw: 120}
storage:
  Tarn:
    mw_per_m3s: 3.2
    upper_max_hm3: 1.2
    upper_initial_hm3: 0.6
    inflow_m3s: 1.5
    downstream: {plant: Mere}
    <<: &machine {generate_max_mw: 60, generate_min_mw: 25, pump_max_mw: 55, pump_min_mw: 55, efficiency: 0.78, pump_start_cost: 200}
  Tarn 2: {<<: *machine, reservoir: Tarn}
  Mere:
    mw_per_m3s: 0.7
    generate_max_mw: 21
    upper_max_hm3: 2
    upper_min_hm3: 0.3
    upper_initial_hm3: 1.2
    inflow_m3s: [
      6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 7, 7,
      8, 9, 10, 12, 14, 17, 20, 24, 28, 32, 36, 39, 42, 43, 44, 43, 42, 39, 36, 32, 28, 24, 20, 17,
      14, 12, 10, 9, 8, 7, 7, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6]
    release_min_m3s: 3
    release_before_m3s: 8
    downstream: {plant: Weir, delay_h: 2.5}
  Weir: {mw_per_m3s: 0.25, generate_max_mw: 6, upper_max_hm3: 0.1, upper_initial_hm3: 0.05, release_min_m3s: 3}
