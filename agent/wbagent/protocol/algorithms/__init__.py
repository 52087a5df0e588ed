"""Where surplus goes. Each algorithm has one file."""
