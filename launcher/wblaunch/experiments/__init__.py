"""Runs a user's `Program` on a network, and keeps what it records. Nothing here judges the outcome."""
