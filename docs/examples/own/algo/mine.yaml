defaults: [bfo12, _self_]
name: mine
velocity: mine.py:midway
c1: 2.5
