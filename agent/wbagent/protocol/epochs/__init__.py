"""A live network, as a series of runs of the core. Start reading at `member`."""
