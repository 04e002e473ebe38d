"""The model for other people's solvers. Pyomo is an optional extra.

Start at `formulation`.
"""
