"""A state of the net, and all that follows from it. Start at `state`."""
