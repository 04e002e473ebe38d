"""From bytes to records, and from records to bytes, text and pictures. Start at `inputs`."""
