"""The checks of `gaslib validate` that go beyond structure."""
