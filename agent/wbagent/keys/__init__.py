"""The key that all nodes share, a node's own keys, and the files that hold them."""
