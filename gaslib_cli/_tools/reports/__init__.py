"""What info, stats, diff and balance-check say about records.

Start at `file_info`.
"""
