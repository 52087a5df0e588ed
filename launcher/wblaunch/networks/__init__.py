"""Makes networks, finds their ends, and gives them addresses."""
