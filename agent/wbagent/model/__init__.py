"""What a network is, and what one node sees of it."""
