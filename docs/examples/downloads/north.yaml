hours: 2
energy_price: {file: auction.csv, column: Price, where: {Area: North}, date_format: "%d/%m/%Y"}
market: {sell_max_mw: 200}
thermal:
  file: generators.csv
  where: {Fuel: Gas}
  columns: {name: GEN UID, min_mw: PMin MW, max_mw: PMax MW, min_up_h: Min Up}
  defaults: {linear_cost: 60}
