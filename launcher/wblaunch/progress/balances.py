"""How far a run has come, and whether it is worth going on."""

from collections.abc import Callable

from wbagent.model.network import Network
from wbagent.model.resolution import Quantity
from wbagent.protocol.links.timing import Timing
from wblaunch.progress.costs import CostProgress
from wblaunch.records.result import Stop

INTERRUPTED = Stop("interrupted")
ABANDONED = Stop(
    "some nodes decided and left too soon for the rest, as when one loses its state late in a run"
)


class Progress:
    def __init__(self, network: Network) -> None:
        self._forest = network.forest
        self._roots_to_hear_of = {tree.root for tree in self._forest.values()}
        self._patience_s = 2 * Timing.of(network).linger_us / 1e6
        self._last_verdict_s = 0.0
        self._in_units = network.in_units
        self.nodes = len(self._forest)
        self.decided: set[str] = set()
        self.balances: dict[str, int] = {}
        """The perceived balances that are not zero, in steps."""
        self.costs = CostProgress(network)

    @property
    def imbalance(self) -> Quantity:
        return self._in_units(sum(map(abs, self.balances.values())))

    def note_balance(self, node: str, balance: int) -> None:
        if balance:
            self.balances[node] = balance
        else:
            self.balances.pop(node, None)

    def note_verdict(self, node: str, now_s: float) -> None:
        self.decided.add(node)
        self._roots_to_hear_of.discard(self._forest[node].root)
        self._last_verdict_s = now_s

    def is_abandoned(self, now_s: float) -> bool:
        """Whether everyone who could pass a verdict on has left, so that the rest will never learn it."""
        return not self._roots_to_hear_of and now_s > self._last_verdict_s + self._patience_s


Watch = Callable[[Progress], None]
