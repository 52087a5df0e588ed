"""From bytes to cells: tables of edges, of nodes and of readings."""
