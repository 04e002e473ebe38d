"""From records to typed objects: the one place where units and defaults are applied.

Start at `net_builder`.
"""
