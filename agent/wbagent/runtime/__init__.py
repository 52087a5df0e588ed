"""Drives the protocol from an event loop: the socket, the timer, the wire, names, keys and monitoring."""
