defaults: [default, _self_]
app_name: gspso
template: |
  gspso schedules thermal units, wind farms and pumped storage for the most profit.

    python -m gspso case=sys15 algo=bfo12
    python -m gspso case_file=plant.yaml trials=8 seed=1 device=cpu
    python -m gspso case=sys6 case.storage.PS1.efficiency=0.75 algo=gpac algo.c3=1.3
    python -m gspso case_file=network.nc rolling.window_h=48 rolling.keep_h=24
    python -m gspso case=valve40 algo.propose=wolf.py:grey_wolf algo.particles=50 algo.evaluations=20000
    python -m gspso -m case=sys6,sys15 algo=cpso,gpac,bfo12
    python -m gspso resume=RUN_DIR
    python -m gspso.check RUN_DIR
    python -m gspso.compare DIR...
    python -m gspso.paper

  Choices:
  $APP_CONFIG_GROUPS
  Settings, to change as key=value:
  $CONFIG
  For Hydra's own options, see --hydra-help.
