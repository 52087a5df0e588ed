"""A run as data, as files, over time and in words."""
