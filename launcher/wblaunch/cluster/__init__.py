"""Real agents on loopback: the launcher starts a fork server, which forks the workers that run them."""
