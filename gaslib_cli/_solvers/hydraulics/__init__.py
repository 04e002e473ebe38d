"""Pressures and flows for given settings, in a stationary state or over time.

Start at `core`, which computes one step. A stationary state is a step without storage.
"""
