"""Pressures and flows for given settings, in a stationary state or over time.

`core` computes one step, and a stationary state is a step without storage. `simulator` and
`transient_run` turn steps into records.
"""
