"""From stated values to networks: all that depends on more than one cell."""
