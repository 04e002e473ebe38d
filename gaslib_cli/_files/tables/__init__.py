"""What the tables of nets, flows, settings, schedules and states mean.

`_data/typed` splits them into cells and reads the values. Start at `net_tables`.
"""
