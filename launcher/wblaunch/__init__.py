"""Starts, simulates, checks and reports on networks of agents."""
