"""Simulates one network under many settings, to compare how many steps the algorithms take."""
