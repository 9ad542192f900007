defaults: [cpso, _self_]
name: wolf
propose: wolf.py:grey_wolf
own: {reach: 2.0}
