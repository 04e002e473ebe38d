"""What the readers share: records are held against the format. Start at `conform`."""
