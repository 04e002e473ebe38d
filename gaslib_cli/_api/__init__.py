"""One function for each operation, for the commands and for Python alike.

Start at `instance`. `work` is the runner, which maps an operation over its inputs.
"""
