"""What a node must remember across a crash. Everything else is learnt again from its neighbours.

The order of the fields is that of the state file. Each part of the protocol fills in its own.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from wbagent.protocol.messages.packet import SubtreeSummary, Wave
from wbagent.protocol.messages.staged import DualState, PassSummary, Plan
from wbagent.protocol.messages.verdict import Verdict


class LinkSnapshot(NamedTuple):
    """One link's running totals, and what termination detection knows of its neighbour."""

    totals: tuple[int, ...] | None
    member: bool = False
    informed: bool = False
    summary: SubtreeSummary | None = None


class PassSnapshot(NamedTuple):
    """Where a staged run stands: the pass, this node's price or side, and its children's summaries."""

    number: int
    plan: Plan
    dual_state: DualState
    summaries: tuple[PassSummary | None, ...]
    verdict: Verdict | None


class Snapshot(NamedTuple):
    """A node's checkpoint, which is written ahead of any packet that reveals it."""

    links: tuple[LinkSnapshot, ...]
    cursor: int
    height: int = 0
    wave: Wave | None = None
    member: bool = False
    verdict: int | None = None
    stage: PassSnapshot | None = None
    """Only in a staged run, like `labels`."""
    labels: tuple[int | None, ...] = ()

    def with_links(self, **field: Sequence[Any]) -> "Snapshot":
        """Sets one field of every link."""
        [(name, values)] = field.items()
        pairs = zip(self.links, values, strict=True)
        return self._replace(links=tuple(link._replace(**{name: value}) for link, value in pairs))
