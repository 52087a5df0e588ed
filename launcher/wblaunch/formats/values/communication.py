"""Who can send to whom, if an option says so. It then stands in for the key of a network file."""

from collections.abc import Callable, Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from wbagent.errors import InputError, Message, Option
from wbagent.files.netfile import Amendment, FieldPath, Locate, amend, build_network
from wbagent.model.network import Network
from wbagent.routing.tables import ALONG_EDGES, BOTH_WAYS, WORDS, OneWayLink
from wbfields import shown
from wblaunch.formats.tables.frames import is_frame
from wblaunch.formats.tables.links import list_links
from wblaunch.formats.tables.table import Table
from wblaunch.formats.values.stated import Part

_KEY = "communication"
_OPTION = Option(_KEY)


class Links(NamedTuple):
    """A value for that key, not yet checked."""

    value: object
    locate: Locate
    notes: Sequence[str] = ()

    @property
    def names(self) -> set[str]:
        links = self.value if isinstance(self.value, list) else []
        return {str(name) for link in links if isinstance(link, dict) for name in link.values()}


def asked_links(asked: Any, read_table: Callable[[Any], Table]) -> Links:
    """From a word or the path of a table; from Python also a data frame, a graph, or pairs or mappings."""
    if isinstance(asked, str) and asked in WORDS:
        return Links(asked, lambda _: Message(Option(_KEY, asked)))
    if isinstance(asked, PathLike) or is_frame(asked) or (isinstance(asked, str) and Path(asked).exists()):
        links, places, notes = list_links(table := read_table(asked))
        return Links(links, lambda field: places[int(field[1])] if field[1:] else table.source, notes)
    if isinstance(asked, str) or not isinstance(asked, Iterable):
        expected = f"{BOTH_WAYS}, {ALONG_EDGES} or a table of links"
        cause = f"there is no file {shown(asked)}" if isinstance(asked, str) else f"this is {shown(asked)}"
        raise InputError(_OPTION, f": expected {expected}, but {cause}")
    items = asked.to_directed().edges() if hasattr(asked, "to_directed") else asked
    return Links(
        list(map(_link, items)), lambda field: Message(_OPTION, f"[{field[1]}]" if field[1:] else "")
    )


def _link(item: object) -> object:
    if isinstance(item, dict | OneWayLink):
        return item
    ends = list(item) if isinstance(item, Iterable) and not isinstance(item, str) else []
    if len(ends) != 2:
        raise InputError(
            _OPTION, f": expected a graph, or pairs of a sender and a receiver, not {shown(str(item))}"
        )
    return {"from": str(ends[0]), "to": str(ends[1])}


def stated_links(part: Part) -> Links | None:
    return Links(part.data[_KEY], part.locate) if isinstance(part.data, dict) and _KEY in part.data else None


def with_links(part: Part, links: Links) -> Part:
    def locate(field: FieldPath) -> str:
        return (links.locate if field[:1] == (_KEY,) else part.locate)(field)

    if not isinstance(part.data, dict):
        return part
    return part._replace(data=part.data | {_KEY: links.value}, locate=locate)


def relinked(network: Network, links: Links, amendment: Amendment = amend) -> Network:
    """The amendment is judged with the new links, since its faults may name them."""
    data = {key: vars(network)[key] for key in Network.model_fields} | {_KEY: links.value}
    return build_network(
        amendment(data), lambda field: links.locate(field if field[:1] == (_KEY,) else (_KEY,)), type(network)
    )
