"""Networks whose agents each run a district: their generators, their oracles and their wire."""
