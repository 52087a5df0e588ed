"""The agent that stays up: it drives a `Member`, follows its files, and can be watched."""
