"""What a network is: the format, units, records and the instance. Start at `format/table`."""
