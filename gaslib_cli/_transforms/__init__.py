"""Filters that change records."""
