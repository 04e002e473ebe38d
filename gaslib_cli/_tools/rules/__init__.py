"""The rules of validate beyond structure, and their checks.

Start at `registry`.
"""
