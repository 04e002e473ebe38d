"""Filters that change records.

Start at `scaling`.
"""
