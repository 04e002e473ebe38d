"""What a unit name means, and exact conversion between units.

Start at `values`.
"""
