"""How an agent is watched: `/metrics`, `/status` and `--verbose`."""
