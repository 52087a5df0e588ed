"""Runs one network, or generated ones of growing size, under many settings, to compare the algorithms."""
