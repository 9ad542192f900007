defaults: [cpso, _self_]
name: binary
propose: binary.py:binary_pso
commit: binary.py:priority_list
