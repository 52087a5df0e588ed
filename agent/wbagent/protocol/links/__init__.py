"""A node's ledger, and the links that keep its neighbours up to date with it."""
