"""Checks the verdict of an epoch among owners against the inputs with which they entered it."""

from collections import Counter
from collections.abc import Iterator, Mapping

from evidence.epoch_check import Problem, solution_flaws
from evidence.owners.joined import Joined, Row
from wbagent.model.inputs import DistrictInputs
from wbagent.model.network import Network, Node
from wbagent.model.resolution import in_units
from wbagent.model.view import Flag
from wbagent.protocol.epochs.epoch import Answer
from wbagent.protocol.messages.verdict import Verdict
from wbagent.store.border_mistakes import described
from wblaunch.verify import audit


def district_inputs(answer: Answer) -> DistrictInputs:
    assert isinstance(answer.inputs, DistrictInputs)
    return answer.inputs


class EpochCheck:
    """It is given where each member stood when the verdict was reached."""

    def __init__(self, members: Mapping[str, Answer]) -> None:
        self._members = members
        self._inputs = {owner: district_inputs(answer) for owner, answer in members.items()}
        self._joined = Joined(self._inputs)
        self._flows: dict[Row, int] = {}
        self._lasts: dict[Row, int | None] = {}
        for owner, answer in members.items():
            for place, (edge, flow) in enumerate(answer.flows.items()):
                last = answer.edges[edge].last
                self._flows[Row(owner, place)], self._lasts[Row(owner, place)] = flow, last and last.flow

    def flaws(self, verdict: Verdict) -> Iterator[str]:
        members, everyone, joined = self._members, self._inputs.values(), self._joined
        pairs = [(each.id, peer) for each in everyone for peer in each.neighbours - {*members[each.id].held}]
        for owner, peer in pairs:
            if (peer, owner) not in pairs:
                yield f"{owner} counts {peer} in, which does not count it"
        fits = {each.goal.fit for each in everyone if self._has_counts(each)}
        units = {each.table.unit.key for each in everyone if each.table} - {""}
        is_disputed = max(len(fits), len(units), len({each.resolution for each in everyone})) > 1
        if is_disputed or verdict.flags & Flag.DISPUTED:
            yield from [] if is_disputed and verdict.flags & Flag.DISPUTED else ["the dispute is misjudged"]
            return
        for owner, inputs in self._inputs.items():
            joined.add_inner(owner)
            for peer in sorted(inputs.neighbours):
                joined.add_borders(owner, peer, (owner, peer) in pairs)
        for owner in members:
            yield from self._misreported(owner)
        yield from self._misstated(verdict)
        if verdict.flags & Flag.VOID:
            return
        for row, other in joined.partners.items():
            if row not in joined.edges and self._flows[row] != self._flows[other]:
                yield f"the ends of {self._name(row)} disagree"
        yield from (
            f"{self._name(row)} is not held at its last flow" for row in joined.held if self._moved(row)
        )
        case = self._problem(fits.pop() if fits else "squares")
        yield from solution_flaws(case, verdict, not all(each.goal.any_solution for each in everyone))
        for name, balance in audit.balances(case.network, case.flows).items():
            owner, _, node = name.partition("/")
            is_closed = name not in joined.hidden and name not in case.network.open_nodes
            if is_closed and members[owner].nodes[node].balance != balance:
                yield f"the balance of {name} is {balance}"

    def _has_counts(self, inputs: DistrictInputs) -> bool:
        return any(e.count is not None and (inputs.table or e.tail in inputs.nodes) for e in inputs.edges)

    def _misreported(self, owner: str) -> Iterator[str]:
        answer, inputs = self._members[owner], self._inputs[owner]
        if [edge[:2] for edge in answer.flows] != [(edge.tail, edge.head) for edge in inputs.edges]:
            yield f"{owner} has other edges than its file"
        held = {place for place, edge in enumerate(answer.flows) if edge in answer.held_edges}
        if held != (due := {row.place for row in self._joined.held if row.owner == owner}):
            yield f"{owner} holds the rows {sorted(held)}, not {sorted(due)}"
        if Counter(mistake[:3] for mistake in answer.mistakes) != self._joined.mistakes[owner]:
            yield f"{owner} does not report just these mistakes: {list(self._joined.mistakes[owner])}"
        for mistake in answer.mistakes:
            place = inputs.table.places[mistake.row] if inputs.table and mistake.row is not None else ""
            if not (words := described(mistake, inputs)).startswith(place) or mistake.peer not in words:
                yield f"{owner} names no row or no neighbour in: {words}"

    def _misstated(self, verdict: Verdict) -> Iterator[str]:
        joined = self._joined
        stated = (row for row in joined.held if self._is_ours(row) and not joined.has_default_lower(row))
        edges = [*joined.edges.values(), *map(joined.edge, stated)]
        nodes = len(joined.hidden) + sum(len(each.nodes) for each in self._inputs.values())
        holds = bool(joined.held) or any(each.held for each in self._members.values())
        facts = {
            "the number of nodes": (verdict.nodes, nodes),
            "holding": (bool(verdict.flags & Flag.HOLDS), holds),
            "the empty interval": (bool(verdict.flags & Flag.VOID), any(edge.emptiness for edge in edges)),
        }
        return (f"{fact} is given as {said}" for fact, (said, true) in facts.items() if said != true)

    def _is_ours(self, row: Row) -> bool:
        """In a network file, only the tail's word counts."""
        return bool(self._inputs[row.owner].table) or self._joined.leaves(row)

    def _moved(self, row: Row) -> bool:
        """A default lower bound does not move a last flow, which a row that pointed alike may have left."""
        edge, last = self._inputs[row.owner].step_edges[row.place], self._lasts[row]
        if last is not None and self._joined.has_default_lower(row):
            return self._flows[row] != min(last, last if edge.high is None else edge.high)
        return self._flows[row] != edge.nearest(last or 0)

    def _problem(self, fit: str) -> Problem:
        joined, everyone, held = self._joined, self._inputs.values(), []
        own = {f"{each.id}/{name}": node for each in everyone for name, node in each.nodes.items()}
        supplies = {name: node.supply for name, node in own.items()} | dict.fromkeys(sorted(joined.hidden), 0)
        for row in joined.held:
            flow, edge = self._flows[row], joined.edge(row)
            supplies[joined.near(row)] += -flow if joined.leaves(row) else flow
            if self._is_ours(row):
                fixed = in_units(flow, edge.resolution)
                held.append((edge.model_copy(update={"lower": fixed, "upper": fixed}).in_steps(), flow))
        resolution, opened = next(iter(everyone)).resolution, {name for name in own if own[name].open}
        nodes = tuple(
            Node.model_construct(id=name, supply=0, open=True)
            if name in opened
            else Node.model_construct(id=name, supply=in_units(supply, resolution))
            for name, supply in supplies.items()
        )
        edges = joined.edges
        network = Network.model_construct(
            nodes=nodes, edges=(*edges.values(),), fit=fit, resolution=resolution
        )
        return Problem(
            network, [self._flows[row] for row in edges], [self._lasts[row] for row in edges], held
        )

    def _name(self, row: Row) -> str:
        edge = self._joined.edge(row)
        return f"{edge.tail} -> {edge.head} of {row.owner}"
