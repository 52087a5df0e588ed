"""The procedure for networks with costs, counts or open nodes: a series of passes. Start at `staged`."""
