"""The versions of stored files. Nothing else knows that there are several."""
