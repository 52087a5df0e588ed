"""How far a run has come while it lasts."""
