"""Intervals, linear expressions and maximum flows. They know nothing of gas."""
