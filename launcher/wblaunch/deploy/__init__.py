"""Takes a network to real hosts or to containers, and brings the results back."""
