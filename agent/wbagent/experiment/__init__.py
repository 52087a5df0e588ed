"""A user's `Program` at one node, with no I/O. Simulations and real agents both drive it."""
