"""Unit commitment of a small fleet by dynamic programming over the combinations of its units, as in Lowery (1966).

The programme knows each step's balance and reserve, and the costs of starts and stops. All other rows of the MILP are
priced by Lagrangian multipliers. That gives a bound which is far tighter than the linear relaxation's, a commitment
that is nearly the best, and for each decision the least that is lost by making it the other way.
"""
