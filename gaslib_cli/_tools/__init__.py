"""Reports on records, rules for them, and changes to them. Start at `reports/file_info`."""
