"""From cells to the values that a file states, in one way for every format."""
