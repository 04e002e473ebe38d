"""A problem as linear rows and signed squares, for HiGHS and SCIP. Start at `system`."""
