"""validate's proofs that a nomination cannot be transported: flow cuts and chains of pressures.

They are a fast special case of `problems.propagation`. The work on the graph is done once for a
net, so that a scenario takes about a millisecond. All their numbers come from the laws.

Start at `prover`.
"""
