"""The central optimum: the cheapest flows, and prices that no edge violates at all. Both are in steps.

Of the cheapest, they are those nearest to the starts, so nothing goes round a cycle for no gain.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from wbagent.model.network import Network
from wblaunch.verify import or_tools, scaling
from wblaunch.verify.solver_input import OUTSIDE, ConvexProblem, Solution, places
from wblaunch.verify.warm_start import rough_prices

_DEEP = 2000
"""In hops. From here on, OR-tools can take longer than our solver does where few paths will do."""


class Optimum(NamedTuple):
    flows: list[int]
    prices: dict[str, Fraction]


class Search(NamedTuple):
    """How our own solver is getting on."""

    at: scaling.Pass
    lacks_or_tools: bool
    """Whether OR-tools would take this network, if it were installed."""


Watch = Callable[[Search], None]


class Optimiser:
    """The two ways to one network's optimum. They give the same prices."""

    def __init__(self, network: Network, watch: Watch | None = None) -> None:
        self._network, self._watch = network, watch
        self._problem = ConvexProblem.of(network)
        self._suits_or_tools = or_tools.suits(self._problem)
        self._uses_or_tools = self._suits_or_tools and or_tools.is_installed()

    def quick(self) -> Optimum | None:
        """From a warm start, or with OR-tools. None if there is no solution, or if neither is the way to it.

        OR-tools' time grows with the edges times the depth. Ours may need only a few paths, however long.
        So on a deep network ours goes first, while it looks at each edge only a few times in a pass.
        """
        if not self._uses_or_tools:
            near = rough_prices(self._problem)
            solution = self._by_scaling(math.inf, near) if near else None
            return solution and self._named(solution)
        if (depth := self._problem.depth()) < _DEEP:
            solution = or_tools.solve(self._problem)
        else:
            solution = self._by_scaling(looks=2 + depth / (2 * _DEEP))
            solution = solution or or_tools.solve(self._problem, is_long=True)
        return solution and self._named(solution)

    def sure(self) -> Optimum:
        """Of a feasible network, by our own solver, whatever is installed."""
        solution = self._by_scaling(looks=math.inf)
        assert solution
        return self._named(solution)

    def _by_scaling(self, looks: float, near: Sequence[int] = ()) -> Solution | None:
        def goes_on(at: scaling.Pass) -> bool:
            if self._watch:
                self._watch(Search(at, self._suits_or_tools and not self._uses_or_tools))
            return at.work < looks * len(self._problem.edges) * at.number

        return scaling.solve(self._problem, goes_on, near)

    def _named(self, solution: Solution) -> Optimum:
        """In each component, the price is 0 at the open nodes, or else at the root."""
        (flows, prices), place, forest = solution, places(self._network), self._network.forest
        zero = {tree.root: prices[place[tree.root]] for tree in forest.values()}
        zero |= {forest[name].root: prices[OUTSIDE] for name in self._network.open_nodes}
        above = {name: prices[at] - zero[forest[name].root] for name, at in place.items()}
        return Optimum(flows, {name: Fraction(price, self._problem.grain) for name, price in above.items()})
