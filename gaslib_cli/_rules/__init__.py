"""The rules beyond structure, each beside its check."""
