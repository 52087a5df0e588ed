"""What every format is brought to, a grid of cells, and what one cell can hold."""
