"""Checks answers. Nothing that is computed here is ever given to an agent.

It shares with the agents the network as it was read, but none of their arithmetic: `restated` and
`edge_costs` start from the user's own numbers. A bare integer counts steps. Records and messages are in the
user's units.
"""
