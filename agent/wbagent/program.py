"""What a user's own protocol is written against. It is never compiled, so that it can be subclassed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, Protocol, Self


@dataclass(frozen=True, eq=False)
class ProgramEdge:
    """One edge, as the node at one end sees it. Amounts are in steps of the resolution."""

    number: int
    """The same at both ends."""
    peer: str
    outgoing: bool
    lower: int
    upper: int | float
    """`math.inf` if there is no upper bound."""
    initial: int


class _Node(Protocol):
    def send(self, to: object, message: object) -> None: ...
    def broadcast(self, message: object) -> None: ...
    def record(self, numbers: dict[str, Any]) -> None: ...
    def set_flow(self, edge: object, flow: object) -> None: ...


class Program(ABC):
    """What one node does in each round. Each node has an instance of its own, made with no arguments.

    The attributes are there before `__init__` runs.
    """

    id: str
    supply: int
    """In steps of the resolution."""
    value: int | float
    """The node's `value`. If the network has none, it is the node's place there, from 1."""
    round: int
    """0 in `start`."""
    random: Random
    """Seeded by the run and the node."""
    out_neighbours: Sequence[str]
    """The ids that it can send to."""
    edges: Sequence[ProgramEdge]
    """Those to other nodes, in the order of the file."""
    __node: _Node

    def start(self) -> None:  # noqa: B027 (a program may have nothing to set up)
        """Called once. Without faults, what it sends arrives in round 1."""

    @abstractmethod
    def step(self, inbox: list[tuple[str, Any]]) -> None:
        """Called once a round, with the pairs of sender and message that have come since the last."""

    def send(self, to: str, message: object) -> None:
        """Sends a copy, once. It may be lost, delayed or duplicated. Tuples arrive as lists."""
        self.__node.send(to, message)

    def broadcast(self, message: object) -> None:
        """Sends to each of `out_neighbours`."""
        self.__node.broadcast(message)

    def record(self, /, **numbers: float | None) -> None:
        """Fills columns of the trace, for this node and round. None leaves a cell blank."""
        self.__node.record(numbers)

    def set_flow(self, edge: ProgramEdge, flow: int) -> None:
        """Only the tail sets a flow. The head learns of it if it is sent a message."""
        self.__node.set_flow(edge, flow)

    @classmethod
    def _for_node(cls, node: _Node, attributes: Mapping[str, object]) -> Self:
        program = cls.__new__(cls)
        program.__node = node
        for name, value in attributes.items():
            setattr(program, name, value)
        cls.__init__(program)
        return program
