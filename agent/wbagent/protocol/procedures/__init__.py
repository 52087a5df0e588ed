"""What takes a node from its first flows to a verdict. The one for costs is in `stages`."""
