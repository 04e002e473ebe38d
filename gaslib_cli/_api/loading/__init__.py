"""From the files of a batch to instances: each net with its stations, decisions and scenarios.

Start at `library`.
"""
