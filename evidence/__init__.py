"""Looks for wrong verdicts in the real protocol code. docs/evidence.md says how."""
