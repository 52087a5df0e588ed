"""Logs and results as data. `verify` checks them, and `runs` keeps and explains them."""
