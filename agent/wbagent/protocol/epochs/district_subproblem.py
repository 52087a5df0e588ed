"""An owner's part of an epoch's problem: the borders that its joins state, and the view that they give.

In a network file, a border is one edge, as its tail states it. Between two tables it is two rows, which meet
at a *hidden node*. The owner whose id comes first *hosts* that node, so the edge that crosses is the other's.

All nodes of all members hang in one tree, with links that have no edge where there is no other way. So an
epoch has one verdict. Ids that are made up here begin with a character that no user's id has.
"""

from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from functools import reduce
from operator import or_
from typing import Any

from wbagent.model.district import DistrictView
from wbagent.model.inputs import DistrictInputs, Limit
from wbagent.model.tree import Tree, forest_of, spanning_tree
from wbagent.model.view import Flag, LocalEdge, LocalView, digest, unit_flags
from wbagent.protocol.epochs import borders, edge_specs
from wbagent.protocol.epochs.borders import Mistake
from wbagent.protocol.epochs.subproblem import FIT_FLAGS, Difference, EdgeId, Edges, Exclusion, Known
from wbagent.protocol.messages.live import Border, Join, LastFlow, TableHeading


class DistrictSubproblem:
    """An owner's edges in one epoch. A border is held unless its other side is present and lists it too."""

    def __init__(self, inputs: DistrictInputs, present: Collection[str], known: Edges) -> None:
        self._inputs, self._present = inputs, present
        self.differences: list[Difference] = []
        self.mistakes: list[Mistake] = []
        self.exclusions: list[Exclusion] = []
        self.limits: dict[str, Limit] = {}
        """Like `exclusions`, it stays empty: a table bounds what comes in by its own row."""
        self.held: dict[EdgeId, int] = {}
        keys = edge_specs.keys_of(inputs.step_edges)
        self._ids = [EdgeId(edge.tail, edge.head, key) for edge, key in zip(inputs.edges, keys, strict=True)]
        self.edges: Edges = {
            edge: Known(number, known[edge].last if edge in known else None)
            for edge, number in zip(self._ids, inputs.numbers, strict=True)
        }
        self._rows: dict[str, list[int]] = {peer: [] for peer in inputs.neighbours}
        """The places of the borders with each neighbour."""
        for row, edge in enumerate(self._ids):
            if peer := inputs.beyond.get(edge.tail) or inputs.beyond.get(edge.head):
                self._rows[peer].append(row)
        self._ours = {peer: [self._border(row) for row in self._rows[peer]] for peer in present}
        self._laid_out: dict[int, LocalEdge] = {}
        """By the edge's place. Those of other owners' rows come after the district's own."""
        self._supplies = {name: node.supply for name, node in inputs.nodes.items()}
        self._crossings: dict[str, dict[tuple[str, str], None]] = {peer: {} for peer in present}
        self._is_void = False

    def heading(self, join: Join, peer: str) -> Join:
        if (table := self._inputs.table) is None:
            return join._replace(borders=())
        unit = TableHeading(borders.label(table.unit.text), digest(table.unit.key) if table.unit.key else b"")
        return join._replace(borders=(), table=unit)

    def entries(self) -> dict[str, list[Border]]:
        is_table, own = self._inputs.table is not None, self._inputs.id
        return {
            peer: [borders.as_told(border, is_table, own < peer) for border in ours]
            for peer, ours in self._ours.items()
        }

    def catch_up(self, known: Edges) -> None:
        """The epoch before has just had its answer. Only borders that were stated in joins must stay."""
        stated = {self._ids[row] for peer in self._present for row in self._rows[peer]}
        for edge, kept in self.edges.items():
            if edge in known and edge not in stated:
                self.edges[edge] = kept._replace(last=known[edge].last)

    def settle(self, joins: Mapping[str, tuple[Join, list[Any]]], tree: Tree) -> DistrictView:
        """Takes in the heading and the borders of every neighbour's join. `tree` is that of the owners."""
        inputs, crossed = self._inputs, set()
        for peer, (heading, theirs) in joins.items():
            if self._is_alike(peer, heading):
                crossed |= self._join(peer, heading, theirs)
        for row, edge in enumerate(self._ids):
            if edge.tail not in inputs.beyond and edge.head not in inputs.beyond:
                self._lay_out_inner(row)
            elif row not in crossed:
                self._hold(row)
        return self._view(tree)

    def flows(self, found: Mapping[int, int]) -> dict[EdgeId, int]:
        """Of every edge, given the cores' flows by the edges' places."""
        return {
            edge: self.held[edge] if edge in self.held else found[row] for row, edge in enumerate(self._ids)
        }

    def _border(self, row: int) -> Border:
        edge = self._ids[row]
        return borders.border_of(self._inputs, row, edge.key, self.edges[edge].last)

    def _is_alike(self, peer: str, theirs: Join) -> bool:
        """Whether its figures mean what ours do. A fit matters only if both have counts: the flags tell."""
        inputs, ours, found = self._inputs, self.heading(theirs._replace(table=None), peer).table, []
        if Decimal(theirs.resolution) != inputs.resolution:
            found.append(Difference("resolution", peer, theirs.resolution))
        if (ours is None) != (theirs.table is None):
            found.append(Difference("table", peer))
        elif ours and theirs.table and len({ours.unit_key, theirs.table.unit_key} - {b""}) > 1:
            found.append(Difference("unit", peer, theirs.table.unit))
        self.differences += found + [Difference("fit", peer, theirs.fit)] * (theirs.fit != inputs.goal.fit)
        return not found

    def _join(self, peer: str, heading: Join, theirs: list[Border]) -> set[int]:
        """Lays out the borders that both sides list, in one order, and returns their places."""
        rows, ours, is_table = self._rows[peer], self._ours[peer], self._inputs.table is not None
        pairs = borders.matched(ours, theirs, is_table)
        for kind, here, there in borders.mistakes(ours, theirs, pairs, is_table):
            row = None if here is None else rows[here]
            self.mistakes.append(Mistake(kind, peer, row, None if there is None else theirs[there]))
        if is_table:
            pairs.sort(key=lambda pair: pair[self._inputs.id < peer])  # as the guest lists them
        for here, there in pairs:
            (self._join_rows if is_table else self._join_edge)(
                peer, heading, rows[here], ours[here], theirs[there]
            )
        return {rows[here] for here, _ in pairs}

    def _join_edge(self, peer: str, heading: Join, row: int, ours: Border, theirs: Border) -> None:
        tail, head, _ = self._ids[row]
        spec, fit = (ours.spec, self._inputs.goal.fit) if ours.leaves else (theirs.spec, heading.fit)
        assert spec is not None
        last = self._agree_on_last(row, theirs.last)
        start = last.flow if last else spec.start
        self._laid_out[row] = edge_specs.local_edge(
            row, tail, head, spec, start, fit, self._inputs.resolution
        )
        self._crossings[peer][(tail, head) if ours.leaves else (head, tail)] = None
        self._is_void |= ours.leaves and self._is_empty(row)

    def _join_rows(self, peer: str, heading: Join, row: int, ours: Border, theirs: Border) -> None:
        inputs, sense, number = self._inputs, borders.sense(ours, theirs), len(self._crossings[peer])
        last = self._agree_on_last(row, theirs.last and theirs.last._replace(flow=sense * theirs.last.flow))
        near = self._ids[row].tail if ours.leaves else self._ids[row].head
        far, hidden = f"\0{peer} {number}", f"\0\0{peer} {number}"

        def lay_out(place: int, border: Border, other: Border, ends: tuple[str, str]) -> None:
            spec, is_ours = borders.spec_beside(border, other), border is ours
            start = spec.start if last is None else last.flow if is_ours else sense * last.flow
            tail, head = ends if border.leaves else ends[::-1]
            fit = inputs.goal.fit if is_ours else heading.fit
            self._laid_out[place] = edge_specs.local_edge(
                place, tail, head, spec, start, fit, inputs.resolution
            )

        if inputs.id < peer:
            self._supplies[hidden] = 0
            lay_out(row, ours, theirs, (near, hidden))
            lay_out(len(self._ids) + len(self._supplies), theirs, ours, (far, hidden))
            self._crossings[peer][hidden, far] = None
        else:
            lay_out(row, ours, theirs, (near, far))
            self._crossings[peer][near, far] = None
        self._is_void |= self._is_empty(row) and (ours.default_lower is None or sense > 0)

    def _agree_on_last(self, row: int, theirs: LastFlow | None) -> LastFlow | None:
        """The newer of the two. Of two as new, both sides must take the same, whichever way it points."""
        kept = self.edges[self._ids[row]]
        last = kept.last or theirs
        if kept.last and theirs:
            last = max(kept.last, theirs, key=lambda each: (each.epoch, abs(each.flow)))
            if kept.last == theirs._replace(flow=-theirs.flow):
                last = last._replace(flow=0)
        self.edges[self._ids[row]] = kept._replace(last=last)
        return last

    def _lay_out_inner(self, row: int) -> None:
        edge, last = self._inputs.step_edges[row], self.edges[self._ids[row]].last
        high = None if edge.high is None else max(edge.low, edge.high)
        is_plain = edge.stated.initial is None and edge.stated.count is None
        start = edge.nearest(last.flow if last else 0 if is_plain else edge.start)
        cost_function = self._inputs.cost_functions[row]
        self._laid_out[row] = LocalEdge(row, edge.tail, edge.head, edge.low, high, start, cost_function)
        self._is_void |= self._is_empty(row)

    def _hold(self, row: int) -> None:
        """It is part of the supply, and stays as a fixed loop only so that its cost is counted."""
        edge, border = self._ids[row], self._border(row)
        flow = edge_specs.within(borders.spec_beside(border, None), border.last.flow if border.last else 0)
        near = edge.tail if border.leaves else edge.head
        self.held[edge] = flow
        self._supplies[near] += -flow if border.leaves else flow
        if border.leaves or self._inputs.table:
            self._laid_out[row] = LocalEdge(
                row, near, near, flow, flow, flow, self._inputs.cost_functions[row]
            )
            self._is_void |= self._is_empty(row) and border.default_lower is None

    def _is_empty(self, row: int) -> bool:
        edge = self._inputs.step_edges[row]
        return not edge.allows(edge.low)

    def _view(self, owners: Tree) -> DistrictView:
        inputs, supplies = self._inputs, self._supplies
        edges: dict[str, list[LocalEdge]] = {name: [] for name in supplies}
        for edge in self._laid_out.values():
            for end in {edge.tail, edge.head} & edges.keys():
                edges[end].append(edge)
        trees, goal, flags = (
            self._trees(owners),
            inputs.goal._replace(is_steady=True),
            reduce(or_, self._flags()),
        )
        nodes = []
        for name, supply in supplies.items():
            is_open = name in inputs.nodes and inputs.nodes[name].open
            view = LocalView(
                name,
                0 if is_open else supply,
                tuple(edges[name]),
                trees[name],
                "gradient",
                is_open,
                goal,
                flags,
                resolution=inputs.resolution,
            )
            nodes.append(view)
        return DistrictView(
            inputs.id, tuple(nodes), {peer: list(pairs) for peer, pairs in self._crossings.items()}
        )

    def _trees(self, owners: Tree) -> dict[str, Tree]:
        """The link to an owner's parent or child is their first border, or else one with no edge."""
        own = self._supplies.keys()
        inner = [
            (edge.tail, edge.head)
            for edge in self._laid_out.values()
            if edge.tail in own and edge.head in own
        ]
        above = next(iter(self._crossings[owners.parent]), None) if owners.parent is not None else None
        parents = spanning_tree(own, inner, above[0] if above else None)
        top = next(iter(parents))
        for peer in filter(None, (owners.parent, *owners.children)):
            self._crossings[peer] = self._crossings[peer] or {(top, f"\0{peer}"): None}
            near, far = next(iter(self._crossings[peer]))
            parents |= {near: far} if peer == owners.parent else {far: near}
        return forest_of(parents, dict.fromkeys(parents, ""))

    def _flags(self) -> Iterator[int]:
        inputs = self._inputs
        is_unmatched = any(mistake.kind == "only there" for mistake in self.mistakes)
        yield Flag.HOLDS * (bool(self.held) or is_unmatched or len(self._present) < len(inputs.neighbours))
        yield Flag.DISPUTED * any(each.subject != "fit" for each in self.differences)
        yield Flag.VOID * self._is_void
        if inputs.table and inputs.table.unit.key:  # another may lie beyond a neighbour that states none
            yield unit_flags(inputs.table.unit.key)
        yield Flag.REMEMBERED * any(kept.last for edge, kept in self.edges.items() if edge not in self.held)
        owned = (edge for edge in inputs.edges if inputs.table or edge.tail in inputs.nodes)
        yield FIT_FLAGS[inputs.goal.fit] * any(edge.count is not None for edge in owned)
