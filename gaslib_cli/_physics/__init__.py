"""The stationary model of docs/model.md, stated once for verify, to-model, solve and simulate.

`problems` turns a scenario into a `Problem`, in which each arc has a list of `laws`.
Pressures are in bar (absolute), and flows in 1000 m3/h at normal conditions. An arc leads from the
pressure `p_from` to the pressure `p_to`; `head` always means the head of a compressor.
"""
