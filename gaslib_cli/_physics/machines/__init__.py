"""Compressors: their diagrams and envelopes. Start at `diagram`."""
