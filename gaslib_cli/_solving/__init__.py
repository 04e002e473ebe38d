"""Decides a problem. `verdicts` is the way in, and `search` has the methods in their order.

A problem becomes a `System` of linear rows and signed squares. `linearisation` finds states of it,
`relaxation` proves that there are none, and SCIP gets what is left. It needs the solve extra.
"""
