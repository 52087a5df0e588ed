"""What an edge or a node can state, what files call it, and what a caller may say about a file."""
