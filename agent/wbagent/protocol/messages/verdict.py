"""What the root of a connected component decides, and every node in it comes to know."""

from typing import NamedTuple

COST_UNIT = 2**64
"""Costs travel as whole numbers of one over this, since exact sums of fractions would outgrow a datagram."""
_MOST_SHORTFALL = 10**30


class Verdict(NamedTuple):
    """Balanced, unless it has a shortfall or one of the flags that say there is no answer."""

    shortfall: int = 0
    """Of a set that must take in more than it can send."""
    deficit_shortfall: int = 0
    """Of a set that must send more than it can get."""
    nodes: int = 0
    """How many share the verdict, where they were counted."""
    flags: int = 0
    """Every `Flag` that any of them has."""
    cost: int | None = None
    gap: int | None = None
    """How far the cost may be above the least. It is 0 if the flows are proved the best."""

    @property
    def is_sound(self) -> bool:
        """Whether any network could lead to it. Only damage or a lie makes it false."""
        return 0 <= self.shortfall < _MOST_SHORTFALL and 0 <= self.deficit_shortfall < _MOST_SHORTFALL
