"""What the records mean: typed, read-only objects in SI, and the one place that builds them.

Start at `network`. The builders are the one place where units and defaults are applied.
"""
