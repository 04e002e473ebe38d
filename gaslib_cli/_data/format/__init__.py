"""The one table of the GasLib format, and the terms it is written in.

Start at `table`.
"""
