"""The modes of valves, regulators and stations, as linear conditions. Start at `modes`."""
