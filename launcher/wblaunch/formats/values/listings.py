"""Makes edges and nodes of the rows that a file lists, and remembers where each came from."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from wbagent.errors import InputError, listed
from wbagent.files.netfile import FieldPath, Locate
from wbagent.files.text import Spellings, require_decoded
from wbagent.model import limits
from wbagent.model.similar_ids import near_miss
from wbfields import parse_number, shown
from wblaunch.formats.cells.grid import Grid, Listing, Nodes
from wblaunch.formats.schema.headers import plain
from wblaunch.formats.schema.options import ReadOptions
from wblaunch.formats.values.owners import owner_notes, settle_addresses
from wblaunch.formats.values.stated import Item, Part, Stated, is_zero
from wblaunch.formats.values.value_reader import ValueReader, Values


def state(listing: Listing, options: ReadOptions, by: str | None = None) -> Stated:
    return _Lister(listing, options).stated(by)


class _Lister:
    def __init__(self, listing: Listing, options: ReadOptions) -> None:
        self._listing, self._options = listing, options
        self._is_table = listing.edges.is_table
        self._reader = ValueReader(options)
        self._notes = self._reader.notes
        self._spellings = Spellings()

    def stated(self, by: str | None) -> Stated:
        listing, grid = self._listing, self._listing.edges
        if not listing.links and not (listing.nodes and listing.nodes.ids and not self._is_table):
            raise InputError(f"{grid.source}: there are no edges")
        nodes, node_places = list[Item](), list[str]()
        intervals = self._edges()
        if listing.nodes:
            nodes, node_places = self._nodes(listing.nodes, intervals)
        owners: dict[str, list[Item]] = {}
        if listing.nodes and "owner" in listing.nodes.grid.positions:
            self._notes += owner_notes(nodes)
            owners["owners"] = settle_addresses(nodes, self._notes)
        parts = {}
        for label, (edges, rows) in intervals.items():
            locate = _locator(listing, label, rows, node_places)
            parts[label] = Part({**owners, "nodes": nodes, "edges": edges}, locate, rows)
        return Stated(
            grid.source,
            self._options,
            parts,
            listing.notes + self._notes,
            by,
            self._is_table,
            headers={key: each.names[at] for each in listing.grids for key, at in each.positions.items()},
            units=self._reader.units,
        )

    def _edges(self) -> dict[str, tuple[list[Item], list[int]]]:
        """Each interval's edges, and the row that each comes from."""
        links, grid, options = self._listing.links, self._listing.edges, self._options
        two_way = [options.undirected or (link.is_two_way and not options.directed) for link in links]
        limits.refuse_too_many([len(links), doubled := sum(two_way)], grid.source)
        columns = self._reader.read(grid, [link.interval for link in links], options.counts is not None)
        intervals: dict[str, tuple[list[Item], list[int]]] = {}
        rows = zip(count(), limits.counted(links, "edges read"), self._items(columns))
        for row, (tail, head, _, interval), values in rows:
            ends = [self._id(tail, grid, row), self._id(head, grid, row)]
            edges, origins = intervals.get(interval) or intervals.setdefault(interval, ([], []))
            for tail, head in (ends, ends[::-1]) if two_way[row] else (ends,):
                edges.append({"from": tail, "to": head, **values})
                origins.append(row)
        if doubled:
            each = "; both have its whole count" if "count" in columns else ""
            self._notes.append(f"each undirected edge became one edge each way ({doubled:,} of them){each}")
        return intervals or {"": ([], [])}

    def _nodes(
        self, listed_nodes: Nodes, intervals: Mapping[str, tuple[list[Item], list[int]]]
    ) -> tuple[list[Item], list[str]]:
        ids, grid = listed_nodes
        columns = self._reader.read(grid)
        if "supply" in columns and plain(name := grid.names[grid.positions["supply"]]) == "demand":
            self._notes.append(f"read {shown(name)} as supply with the opposite sign, as networkx does")
            columns["supply"] = [each and str(parse_number(each).copy_negate()) for each in columns["supply"]]
        if "value" in columns and not any(columns["value"]):
            self._notes.append(f"no node has a value, since {grid.label(grid.positions['value'])} is blank")
        nodes = [
            {"id": self._id(name, grid, row), **values}
            for row, name, values in zip(count(), ids, self._items(columns))
        ]
        for node in nodes if grid.positions.keys() >= {"x", "y"} else ():
            if ("x" in node) != ("y" in node):
                del node["x" if "x" in node else "y"]
        places = list(map(grid.place, range(len(nodes))))
        if not self._is_table:
            return nodes, places
        ends: dict[str, int] = {}
        for edges, rows in intervals.values():
            for edge, row in zip(edges, rows, strict=True):
                ends.setdefault(edge["from"], row)
                ends.setdefault(edge["to"], row)
        return self._joined(nodes, places, ends, grid.source)

    def _joined(
        self, nodes: list[Item], places: list[str], ends: dict[str, int], source: str
    ) -> tuple[list[Item], list[str]]:
        """A table of nodes need not list every node that the edges name, and may list others."""
        for node, place in zip(nodes, places, strict=True):
            is_tank = node.keys() >= {"stock", "stock_sigma"}
            if (name := node["id"]) not in ends and (is_tank or not is_zero(node, "supply")):
                what = "stock" if is_tank else "supply"
                cause = f"node {shown(name)} has a {what}, but no edge names it{near_miss(name, ends)}"
                raise InputError(f"{place}: {cause}")
        known = dict.fromkeys(node["id"] for node in nodes)
        idle_relays = set(self._listing.relays) - {node.get("owner") for node in nodes if node["id"] in ends}
        used = {*ends, *(node["id"] for node in nodes if (node.get("owner") or node["id"]) in idle_relays)}
        if idle := [name for name in known if name not in used]:
            self._notes.append(f"left out the nodes of {source} that have no edge: {listed(idle)}")
        if unlisted := [name for name in ends if name not in known]:
            lacking = "no supply and no owner" if self._options.owner_column else "no supply"
            self._notes.append(f"these nodes are not in {source}, and have {lacking}: {listed(unlisted)}")
        placed = [(node, place) for node, place in zip(nodes, places, strict=True) if node["id"] in used]
        placed += [({"id": name}, self._listing.edges.place(ends[name])) for name in unlisted]
        return [node for node, _ in placed], [place for _, place in placed]

    def _items(self, columns: Mapping[str, Values]) -> Iterator[Item]:
        """The values of each row. There is no end to them if there are no columns."""
        unify = self._spellings.unify
        for row in count():
            yield {key: unify(value) for key, values in columns.items() if (value := values[row]) is not None}

    def _id(self, name: str, grid: Grid, row: int) -> str:
        if not name.isascii():
            require_decoded(name, grid.place(row))
        return self._spellings.unify(name)


def _locator(listing: Listing, interval: str, rows: Sequence[int], node_places: Sequence[str]) -> Locate:
    """It keeps hold of no cells."""
    grids = listing.grids
    labels = {key: grid.label(at) for grid in grids for key, at in grid.positions.items()}
    edge_place = listing.edges.place
    source, of_nodes = grids[0].source, grids[-1].source
    within = f", interval {shown(interval)}" if interval else ""

    def locate(field: FieldPath) -> str:
        match field:
            case ("edges", int(number), *keys) if number < len(rows):
                place = edge_place(rows[number])
            case ("nodes", int(number), *keys) if number < len(node_places):
                place = node_places[number]
            case _:
                return (of_nodes if field == ("nodes",) else source) + within
        return ", ".join([place, *(labels.get(str(key), str(key)) for key in keys)])

    return locate
