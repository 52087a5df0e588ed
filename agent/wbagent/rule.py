"""What a user's own algorithm is written against. It is never compiled, so that it can be subclassed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from random import Random
from typing import Self


@dataclass(frozen=True, eq=False, repr=False)  # with slots, setting `flow` would raise a baffling TypeError
class RuleEdge:
    """One edge, as the node at one end sees it now. The same object stands for it in every call."""

    peer: str
    """The id of the node at the other end."""
    outgoing: bool
    lower: int
    upper: int | float
    """`math.inf` if there is no upper bound."""
    _flow: Callable[[], int]
    _peer_label: Callable[[], int]

    @property
    def flow(self) -> int:
        return self._flow()

    @property
    def room(self) -> int | float:
        """The most that can be given: up to `upper` if the edge is outgoing, and else down to `lower`."""
        return self.upper - self.flow if self.outgoing else self.flow - self.lower

    @property
    def peer_label(self) -> int:
        """The latest `Rule.label` heard from the other end, or 0 if it has none."""
        return self._peer_label()

    def __repr__(self) -> str:
        way = "to" if self.outgoing else "from"
        return f"<edge {way} {self.peer}, flow {self.flow} in [{self.lower}, {self.upper}]>"


@dataclass
class RunContext:
    """Where a rule runs, and when. It is apart, since a rule may have an `id` or a `round` of its own."""

    id: str
    round: int = 0
    """Since the agent started, or in a simulation since the run did."""


class Rule(ABC):
    """Decides where one node's surplus goes. Each node has an instance of its own, made with no arguments.

    The agent does the rest: it checks the amounts, delivers them through loss, and detects termination.
    A rule may keep state in its attributes, which a crash loses.
    """

    random: Random
    """Seeded by the run and the node. It is there before `__init__` runs."""
    run_context: RunContext
    """So is this."""

    @abstractmethod
    def push(self, surplus: int, edges: list[RuleEdge]) -> Iterable[tuple[RuleEdge, int]]:
        """Pairs of an edge and the amount to give across it. Called once a round while there is surplus.

        Giving raises an outgoing flow, and lowers an incoming one. `edges` has all the node's edges to other
        nodes, in the order of the file.
        """

    def label(self, balance: int, edges: list[RuleEdge]) -> int | None:
        """A number that neighbours see as `peer_label`. Asked again when the balance or an edge changes."""
        return None

    @classmethod
    def _for_node(cls, context: RunContext, seed: int) -> Self:
        rule = cls.__new__(cls)
        rule.random = Random(f"{seed} {context.id}")
        if not hasattr(cls, "run_context"):  # or else the rule has a use of its own for the name
            rule.run_context = context
        cls.__init__(rule)
        return rule
