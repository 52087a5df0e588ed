"""Packets as datagrams, in every version of the wire. Nothing else knows that there are several."""
