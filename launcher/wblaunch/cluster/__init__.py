"""Real agents on loopback: the launcher starts a nursery, and the nursery forks the workers that run them."""
