"""Proofs that gas cannot flow, which need no solver. None fires where the model has a state."""
