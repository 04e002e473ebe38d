"""Compressors: their diagrams, envelopes and operating points. Start at `diagram`."""
