"""Stationary simulations and runs over time, with their checks. Start at `simulator`."""
