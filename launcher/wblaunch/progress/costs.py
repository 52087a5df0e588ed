"""The cost and the gap while a run lasts. They are only for show: the result is worked out from the logs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from wbagent.model.network import Network
from wbagent.protocol.core import Core
from wbagent.store.result import estimated_price_of, price_text, step_price
from wblaunch.verify import proof


class StageShare(NamedTuple):
    """One node's part of a finished stage. It holds no flows, so it is short however many edges there are."""

    stage: int
    cost: float
    """Of the edges that leave the node."""
    price: str
    estimated_price: str | None
    stages_left: int


def shares_after(stage: int, core: Core) -> Iterator[StageShare]:
    view = core.view
    for finished in core.procedure.finished:
        if finished.stage > stage:
            cost = sum(
                float(edge.cost_function.of(finished.flows[edge.number]))
                for edge in view.edges
                if edge.cost_function and edge.tail == view.id
            )
            price = price_text(finished.price, view.resolution)
            yield StageShare(finished.stage, cost, price, estimated_price_of(core), finished.stages_left)


@dataclass
class _ComponentProgress:
    """Bounds take time to work out, so that is done only when somebody asks."""

    component: proof.Component
    stage: int = -1
    """The latest that all its nodes have finished."""
    stages_left: int = 0
    cost: float | None = None
    bound: Fraction | None = None
    unfinished: dict[int, dict[str, StageShare]] = field(default_factory=lambda: defaultdict(dict))
    untried: dict[str, Mapping[str, str | None]] = field(default_factory=dict)
    """Prices that may raise the bound, by where they came from."""
    has_estimate: bool = False

    def note(self, node: str, share: StageShare) -> None:
        if share.stage <= self.stage:
            return
        shares = self.unfinished[share.stage]
        shares[node] = share
        if len(shares) < len(self.component.nodes):
            return
        del self.unfinished[share.stage]
        self.stage, self.cost = share.stage, sum(each.cost for each in shares.values())
        self.stages_left = share.stages_left
        self.untried["stage"] = {name: each.price for name, each in shares.items()}
        if not self.has_estimate and all(each.estimated_price for each in shares.values()):
            self.has_estimate = True
            self.untried["estimate"] = {name: each.estimated_price for name, each in shares.items()}

    def cost_bounds(self, cost: float) -> proof.CostBounds:
        resolution = self.component.network.resolution
        while self.untried:
            _, texts = self.untried.popitem()
            bound = self.component.bound({name: step_price(text, resolution) for name, text in texts.items()})
            if bound is not None and (self.bound is None or bound > self.bound):
                self.bound = bound
        return proof.CostBounds(Fraction(cost), self.bound and min(self.bound, Fraction(cost)))


class CostProgress:
    """Components go through their stages apart. The whole has a cost once each has finished one."""

    def __init__(self, network: Network) -> None:
        self._forest = network.forest
        components = proof.components(network) if network.is_optimised else []
        self._by_root = {each.root: _ComponentProgress(each) for each in components if each.is_priced}

    def note(self, node: str, share: StageShare) -> None:
        if progress := self._by_root.get(self._forest[node].root):
            progress.note(node, share)

    @property
    def stages_left(self) -> int:
        return max((each.stages_left for each in self._by_root.values()), default=0)

    def latest(self) -> proof.CostBounds | None:
        known = [each.cost_bounds(each.cost) for each in self._by_root.values() if each.cost is not None]
        return proof.total(known) if known and len(known) == len(self._by_root) else None
