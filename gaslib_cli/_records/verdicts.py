"""The statuses of a verdict."""

FEASIBLE, INFEASIBLE, UNDECIDED = STATUSES = ("feasible", "infeasible", "undecided")
#: Those that only simulate gives.
VIOLATED, FAILED = "violated", "failed"
