"""An owner that has only its own table, and joins its neighbours as a live agent."""
