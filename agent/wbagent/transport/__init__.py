"""Carries datagrams: the socket, and where each neighbour is. It never reads them."""
