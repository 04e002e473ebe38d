"""Makes laws with fixed coefficients of the detailed ones, as the solvers need them.

`frozen_laws` are exact in one state, and lead the search. `enclosure` has laws that hold in all
states, and so can prove that there is none.
"""
