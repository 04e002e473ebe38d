"""From JSON Lines, and from nested JSON, to records. Start at `jsonl`."""
