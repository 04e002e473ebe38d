"""The stationary model, stated once for the exported model, verify and the solver.

Pressures are in bar and flows in 1000 m3/h at normal conditions. docs/model.md has the
mathematics. Functions that are plain arithmetic also take the variables of a modelling library.
"""
