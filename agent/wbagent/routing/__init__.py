"""One-way links: who can send to whom, the routes between neighbours, and how often a relay sends."""
