"""What the agents of one connected component may decide, going by the central solvers alone."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from evidence.violation import Violation
from wbagent.model.cost_function import CostFunction
from wbagent.model.network import Edge, Network, Node
from wbagent.model.view import Flag
from wbagent.protocol.messages.verdict import COST_UNIT, Verdict
from wblaunch.verify import audit, proof
from wblaunch.verify.maxflow import least_imbalance
from wblaunch.verify.optimum import Optimiser

_MOST_FLOW = 10**30
_SETTINGS = ("algorithm", "fit", "any_solution", "resolution")
_NO_ANSWER = Flag.VOID | Flag.DISPUTED | Flag.AT_CEILING


class Decision(NamedTuple):
    """All that one agent would report."""

    verdict: Verdict
    flows: tuple[tuple[int, int], ...]
    """Each with its edge's number."""
    side: int
    price: Fraction | None


class Oracle:
    def __init__(self, whole: Network, root: str) -> None:
        self.nodes = [name for name, tree in whole.forest.items() if tree.root == root]
        self.numbers = [at for at, edge in enumerate(whole.edges) if whole.forest[edge.tail].root == root]
        self._whole = whole
        network = self._network = self._part(
            [whole.by_id[name] for name in self.nodes], [whole.edges[number] for number in self.numbers]
        )
        flows = least_imbalance(network)
        self._least = self._left_over(flows)
        self._is_optimised = network.is_optimised and self._least == (0, 0)
        self._cost_functions = (
            [edge.cost_function(network.fit) for edge in network.steps.edges] if self._is_optimised else []
        )
        self._witness = Optimiser(network).sure().flows if self._is_optimised else flows
        """The right answer that was last needed. The next decision is likely to be part of it too."""
        self._worth = self._worth_of(self._witness)
        self._least_cost = self._cost(self._witness) if self._is_optimised else Fraction(0)
        self._is_too_large = max(map(abs, self._witness), default=0) >= _MOST_FLOW
        self._passed: set[frozenset[tuple[str, Decision]]] = set()

    def check(self, decided: Mapping[str, Decision], present: Sequence[int]) -> None:
        """Holds those who have decided to one right answer. The `present` flows are only a guess at it."""
        if (key := frozenset(decided.items())) in self._passed:
            return
        fixed: dict[int, int] = {}
        for name, decision in decided.items():
            if flaw := self._verdict_flaw(decision.verdict):
                raise Violation("verdict", f"node {name} {flaw}")
            for number, flow in decision.flows:
                if fixed.setdefault(number, flow) != flow:
                    raise Violation("extension", f"the ends of edge {number} have decided on different flows")
        if self._is_too_large or self._is_given_up(decided):
            return
        if not self._extends(fixed, present):
            raise Violation("extension", f"no right answer has the flows of {', '.join(decided)}: {fixed}")
        if len(decided) == len(self.nodes) and (flaw := next(self._proof_flaws(decided), None)):
            raise Violation("proof", flaw)
        self._passed.add(key)

    def _is_given_up(self, decided: Mapping[str, Decision]) -> bool:
        """A rule may stop giving, and then all of its nodes say so and claim nothing."""
        verdicts = (decision.verdict for decision in decided.values())
        return bool(self._whole.traits.rule) and all(verdict.flags & Flag.STUCK for verdict in verdicts)

    def _verdict_flaw(self, verdict: Verdict) -> str | None:
        surplus, deficit = self._least
        is_one_fault = not self._network.open_nodes and surplus == deficit
        if verdict[:2] != self._least and not (is_one_fault and verdict[:2] == (surplus, 0)):
            return f"gives the shortfalls as {verdict[:2]}, and they are {self._least}"
        if self._is_too_large:
            return None if verdict.flags & Flag.AT_CEILING else "reports flows beyond the ceiling"
        if verdict.flags & _NO_ANSWER and not (surplus or deficit):
            return "has no answer to a problem that has one"
        if (verdict.cost is not None, verdict.gap is not None) != (self._is_optimised,) * 2:
            return "claims an optimum where there is none, or none where there is"
        if verdict.cost is not None and verdict.gap:
            if verdict.gap > Fraction(self._whole.gap or 0) * max(abs(verdict.cost), COST_UNIT):
                return "stops at a wider gap than was asked for"
            if verdict.cost - verdict.gap > self._least_cost * COST_UNIT + 2 * len(self.numbers):
                return "gives a bound that is above the least cost"
            self._worth = None  # any balanced flows will do, if they cost what is said
        return None

    def _extends(self, fixed: Mapping[int, int], present: Sequence[int]) -> bool:
        if self._with(fixed, self._witness) == self._witness:
            return True
        if not self._is_right(flows := self._with(fixed, present)):
            flows = self._best_with(fixed)
            if not self._is_right(flows):
                return False
        self._witness = flows
        return True

    def _with(self, fixed: Mapping[int, int], flows: Sequence[int]) -> list[int]:
        return [fixed.get(number, flow) for number, flow in zip(self.numbers, flows, strict=True)]

    def _best_with(self, fixed: Mapping[int, int]) -> list[int]:
        """Solves what is left when the fixed flows are counted as supplies."""
        edges, opened = self._whole.edges, self._network.open_nodes
        balances = audit.balances(self._network, [fixed.get(number, 0) for number in self.numbers])
        supplies = {name: self._whole.in_units(balance) for name, balance in balances.items()}
        rest = self._part(
            [Node.model_construct(id=name, supply=supplies[name], open=name in opened) for name in supplies],
            [edges[number] for number in self.numbers if number not in fixed],
        )
        flows = least_imbalance(rest)
        if self._is_optimised and flows and not audit.unbalanced(rest, flows):
            flows = Optimiser(rest).sure().flows
        found = iter(flows)
        return [fixed[number] if number in fixed else next(found) for number in self.numbers]

    def _is_right(self, flows: list[int]) -> bool:
        if any(audit.breaches(self._network, flows)) or self._left_over(flows) != self._least:
            return False
        return self._worth is None or self._worth_of(flows) == self._worth

    def _proof_flaws(self, decided: Mapping[str, Decision]) -> Iterator[str]:
        """With every node decided, the witness is their flows."""
        network, flows = self._network, self._witness
        if len(verdicts := {decision.verdict for decision in decided.values()}) > 1:
            yield "the nodes have different verdicts"
        verdict = verdicts.pop()
        cuts: list[tuple[int, int, audit.Kind]] = [
            (1, verdict.shortfall, "surplus"),
            (-1, verdict.deficit_shortfall, "deficit"),
        ]
        for side, claimed, kind in cuts:
            inside = [name for name, decision in decided.items() if decision.side == side]
            if claimed and audit.shortfall(network, inside, kind) != claimed:
                yield f"the cut {inside} is not short by {claimed}"
        if verdict.cost is not None:
            cost = self._cost(flows)
            if abs(verdict.cost - cost * COST_UNIT) > len(flows):
                yield f"the flows cost {float(cost)}, not {verdict.cost / COST_UNIT}"
            prices = {name: decision.price or Fraction(0) for name, decision in decided.items()}
            if not verdict.gap and not all(part.is_best(flows, prices) for part in proof.components(network)):
                yield "the prices do not prove the flows the best"

    def _cost(self, flows: Sequence[int]) -> Fraction:
        return sum(map(CostFunction.of, self._cost_functions, flows), Fraction(0))

    def _left_over(self, flows: Sequence[int]) -> tuple[int, int]:
        balances = audit.balances(self._network, flows).values()
        return sum(off for off in balances if off > 0), -sum(off for off in balances if off < 0)

    def _worth_of(self, flows: Sequence[int]) -> tuple[Fraction, int] | None:
        """The cost that is minimised and, where no square has a say in ties, the distance from the start."""
        if not self._is_optimised:
            return None
        pairs = list(zip(self._cost_functions, flows, strict=True))
        strayed = sum(
            abs(flow - start) for flow, start in zip(flows, self._network.steps.starts, strict=True)
        )
        cost = sum((cost_function.rounded().of(flow) for cost_function, flow in pairs), Fraction(0))
        return cost, 0 if any(cost_function.squares for cost_function in self._cost_functions) else strayed

    def _part(self, nodes: list[Node], edges: list[Edge]) -> Network:
        settings = {name: getattr(self._whole, name) for name in _SETTINGS}
        return Network.model_construct(nodes=tuple(nodes), edges=tuple(edges), **settings)
