"""Checks answers. Nothing that is computed here is ever given to an agent."""
