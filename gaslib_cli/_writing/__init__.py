"""From records to other file formats."""
