"""Decides parts of a net that have loops and nothing to switch, by simulation. Start at `mesh`."""
