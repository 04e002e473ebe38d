"""From paths, archives and stdin to the single files that they hold.

Start at `inputs`.
"""
