"""The versions of stored files. Nothing else knows that there are several.

A file is written in the oldest version that can hold it, so that as many releases as possible can read it.
This works on plain data, and imports nothing of the model.
"""
