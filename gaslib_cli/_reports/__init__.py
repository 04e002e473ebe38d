"""What info, stats, diff and balance-check say about records."""
