"""Decides whether a scenario can be transported. HiGHS and SCIP are an optional extra."""
