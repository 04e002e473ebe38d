"""Flow over time. Pipes store gas, and all other arcs obey their stationary laws.

Start at `transient_run`. `timetable` says what is set when, `cells` divides the pipes, `scheme`
takes one step, and `watch` checks the limits.
"""
