"""What a network is, how its file is read and written, and what one node sees of it."""
