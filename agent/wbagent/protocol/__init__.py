"""The protocol core: no I/O, no clock and no randomness of its own. Start reading at `core`."""
