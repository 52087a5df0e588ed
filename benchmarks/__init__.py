"""Measures speed and memory. Run `python -m benchmarks --help` in a checkout, on Linux."""
