"""Whether a state meets a problem, as verify asks it. Start at `state_checks`."""
