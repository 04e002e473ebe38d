"""What every command needs to run: options, workers, output files and messages.

Start at `run`.
"""
