"""What an agent leaves behind: its state, its log and its result."""
