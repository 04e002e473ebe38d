"""One function or class for each operation, for the commands and for Python alike.

Start at `work`, which is what an operation needs from its caller.
"""
