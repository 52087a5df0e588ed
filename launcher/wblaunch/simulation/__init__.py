"""The agents' own protocol code, driven in virtual time."""
