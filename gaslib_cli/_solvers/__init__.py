"""From a problem to a state or a proof. Start at `deciding/solver`, then read `search/strategy`.

All but `pyomo_model` need the solve extra.
"""
