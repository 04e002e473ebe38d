"""The statuses of a verdict."""

FEASIBLE, INFEASIBLE, UNDECIDED = STATUSES = ("feasible", "infeasible", "undecided")
