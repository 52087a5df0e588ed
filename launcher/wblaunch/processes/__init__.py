"""The processes that the launcher starts, and how they and it are stopped."""
