"""What a node must remember across a crash. Everything else is learnt again from its neighbours."""

from typing import NamedTuple

from wbagent.protocol.packet import Tally, Wave


class LinkMemory(NamedTuple):
    totals: tuple[int, ...] | None
    member: bool
    informed: bool
    tally: Tally | None


class Memory(NamedTuple):
    links: tuple[LinkMemory, ...]
    cursor: int
    height: int
    wave: Wave | None
    member: bool
    verdict: int | None
