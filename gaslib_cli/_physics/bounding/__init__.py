"""Narrower bounds for a problem, which lose no state. Start at `propagation`."""
