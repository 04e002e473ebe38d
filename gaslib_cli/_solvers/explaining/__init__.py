"""Why a scenario is infeasible, and what to change. Start at `remedies`."""
