"""What a node must remember across a crash. Everything else is learnt again from its neighbours.

The order of the fields is that of the state file. Each part of the protocol fills in its own.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from wbagent.protocol.packet import Tally, Wave
from wbagent.protocol.stages.messages import Plan, StageTally, Stance
from wbagent.protocol.verdict.verdict import Verdict


class LinkMemory(NamedTuple):
    totals: tuple[int, ...] | None
    member: bool = False
    informed: bool = False
    tally: Tally | None = None


class StageMemory(NamedTuple):
    number: int
    plan: Plan
    stance: Stance
    tallies: tuple[StageTally | None, ...]
    verdict: Verdict | None


class Memory(NamedTuple):
    links: tuple[LinkMemory, ...]
    cursor: int
    height: int = 0
    wave: Wave | None = None
    member: bool = False
    verdict: int | None = None
    stage: StageMemory | None = None
    """Only in a staged run, like `levels`. Version 1 of the state file ends before it."""
    levels: tuple[int | None, ...] = ()

    def with_links(self, **field: Sequence[Any]) -> "Memory":
        """Sets one field of every link."""
        [(name, values)] = field.items()
        pairs = zip(self.links, values, strict=True)
        return self._replace(links=tuple(link._replace(**{name: value}) for link, value in pairs))
