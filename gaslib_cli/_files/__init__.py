"""From bytes to records, and from records to bytes. Start at `inputs`."""
