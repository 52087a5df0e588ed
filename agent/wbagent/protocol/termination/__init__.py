"""How agents learn that they are done: waves propose a cut, and the summary decides."""
