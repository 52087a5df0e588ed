"""A result in plain words. Start at `summary`."""
