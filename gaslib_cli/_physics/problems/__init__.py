"""From an instance and a scenario to the question with all its numbers. Start at `problem`."""
