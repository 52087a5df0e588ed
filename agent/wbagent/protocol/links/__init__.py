"""Keeping a neighbour up to date: the handshake, acknowledgements and retransmissions."""
