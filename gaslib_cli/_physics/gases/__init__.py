"""The gases: their properties, how they mix, and which one is at each place. Start at `physics`."""
