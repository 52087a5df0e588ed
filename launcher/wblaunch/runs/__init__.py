"""A run's folder, and what is worked out from it."""
