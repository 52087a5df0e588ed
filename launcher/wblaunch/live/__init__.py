"""A live network on loopback: real agents that follow a file, and the answers that they give."""
