"""The methods that look for a state, a proof or an optimum. Start at `strategy`."""
