"""A batch of solve: its processes, its cluster and its resume file. Start at `solve_batch`."""
