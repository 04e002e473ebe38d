"""Computes the pressures and flows for given settings. No optimiser is involved.

`settings` reads what the user has set, `reduction` turns that into a square system of equations,
`newton` solves it, and `simulator` checks the state as verify does. It needs SciPy.
"""
