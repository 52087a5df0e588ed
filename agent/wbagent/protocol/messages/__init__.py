"""What neighbours say to each other, and what a node saves. `wbagent.wire` makes bytes of it."""
