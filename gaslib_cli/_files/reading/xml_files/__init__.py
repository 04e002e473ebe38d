"""From GasLib XML to records. Start at `xml`."""
