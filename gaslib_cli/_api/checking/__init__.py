"""Runs the rules over files, and decides which findings count.

Start at `validator`.
"""
