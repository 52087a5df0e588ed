"""Earlier algorithms, written against `Rule` alone. They only ever raise outgoing flows.

They follow the published ideas, and have not been checked against the authors' texts or code.
"""
