"""Gathers nodes and edges as a reader finds them, and remembers where each came from."""

from collections.abc import Mapping
from typing import Any

from wbagent.errors import InputError
from wbagent.model.netfile import FieldPath, Locate, build_network
from wbagent.model.network import Network
from wbagent.model.text import Spellings, require_decoded
from wblaunch.formats.options import Loaded, ReadOptions
from wbnetem.fields import Section

_ZEROS = "+-0.,eE "


class _StatedLower(Section):
    """Lets the network file's own rule say which values are blank."""

    lower: Any = None


def build_with_default(data: object, locate: Locate, options: ReadOptions) -> Network:
    """The default lower bound goes in before the checks, because initial flows are checked against it."""
    edges = data.get("edges") if isinstance(data, dict) else None
    if options.default_lower is not None and isinstance(edges, list):
        for edge in edges:
            if isinstance(edge, dict) and _StatedLower(lower=edge.get("lower")).lower is None:
                edge["lower"] = options.default_lower
    return build_network(data, locate)


class Draft:
    """A network that is being read from `source`."""

    def __init__(self, source: str, options: ReadOptions) -> None:
        self.notes: list[str] = []
        self.labels: dict[str, str] = {}
        """What the source calls each field, as in `column 'capacity'`."""
        self._source = source
        self._options = options
        self._items: dict[str, list[Mapping[str, object]]] = {"nodes": [], "edges": []}
        self._places: dict[str, list[str]] = {"nodes": [], "edges": []}
        self._spellings = Spellings()
        self._doubled = 0
        self._has_costs = False

    def add_node(self, place: str, name: str, supply: object = None) -> None:
        self._add("nodes", place, {"id": name, "supply": supply})

    def add_edge(self, place: str, fields: Mapping[str, object], *, undirected: bool = False) -> None:
        self._add("edges", place, fields)
        if undirected or self._options.undirected:
            self._add("edges", place, {**fields, "from": fields["to"], "to": fields["from"]})
            self._doubled += 1

    def saw_cost(self, cost: object) -> None:
        self._has_costs = self._has_costs or (cost is not None and bool(str(cost).strip(_ZEROS)))

    def finish(self) -> Loaded:
        if not self._items["edges"] and not self._items["nodes"]:
            raise InputError(f"{self._source}: there are no edges")
        if self._doubled:
            self.notes.append(f"each undirected edge became one edge each way ({self._doubled:,} of them)")
        if self._has_costs:
            self.notes.append("the edges have costs, which are not optimised: any balanced flow is accepted")
        return Loaded(build_with_default(self._items, self._locate, self._options), self.notes)

    def _add(self, section: str, place: str, fields: Mapping[str, object]) -> None:
        item = dict(fields)
        for key, value in fields.items():
            if isinstance(value, str):
                require_decoded(value, place)
                item[key] = self._spellings.unify(value)
        self._items[section].append(item)
        self._places[section].append(place)

    def _locate(self, field: FieldPath) -> str:
        match field:
            case (str(section), int(number), str(key)):
                return f"{self._places[section][number]}, {self.labels.get(key, key)}"
            case _:
                return self._source
