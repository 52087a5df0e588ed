"""The process of an agent: it drives the protocol from an event loop."""
