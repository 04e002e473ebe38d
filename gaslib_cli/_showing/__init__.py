"""What people look at: text in a terminal, findings in a CI system, and pictures."""
