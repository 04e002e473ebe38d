"""From a scenario to its verdict, by all the methods in the other folders. Start at `solver`."""
