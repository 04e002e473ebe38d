"""Valves, regulators and stations: their machines and their modes. Start at `modes`."""
