"""Who can send to whom, if an option says so. It then stands in for the key of a network file."""

from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from wbagent.errors import InputError, Message, Option
from wbagent.files.netfile import FieldPath, Locate, build_network
from wbagent.model.network import Network
from wbagent.routing.tables import ALONG_EDGES, BOTH_WAYS, WORDS
from wbfields import shown
from wblaunch.formats.tables.links import list_links
from wblaunch.formats.tables.table import Table
from wblaunch.formats.values.stated import Part

_KEY = "communication"
_OPTION = Option(_KEY)


class Links(NamedTuple):
    """A value for that key, not yet checked."""

    value: object
    locate: Locate


def asked_links(asked: object, read_table: Callable[[Path], Table], notes: list[str]) -> Links:
    """From a word, the path of a table, or from Python also pairs and mappings."""
    if isinstance(asked, str) and asked in WORDS:
        return Links(asked, lambda _: Message(Option(_KEY, asked)))
    if isinstance(asked, str | PathLike) and (isinstance(asked, PathLike) or Path(asked).exists()):
        links, places = list_links(table := read_table(Path(asked)), notes)
        return Links(links, lambda field: places[int(field[1])] if field[1:] else table.source)
    if isinstance(asked, str) or not isinstance(asked, Iterable):
        expected = f"{BOTH_WAYS}, {ALONG_EDGES} or a table of links"
        cause = f"there is no file {shown(asked)}" if isinstance(asked, str) else f"this is {shown(asked)}"
        raise InputError(_OPTION, f": expected {expected}, but {cause}")
    listed = [
        {"from": str(link[0]), "to": str(link[1])}
        if isinstance(link, list | tuple) and len(link) == 2
        else link
        for link in asked
    ]
    return Links(listed, lambda field: Message(_OPTION, f"[{field[1]}]" if field[1:] else ""))


def stated_links(part: Part) -> Links | None:
    return Links(part.data[_KEY], part.locate) if isinstance(part.data, dict) and _KEY in part.data else None


def with_links(part: Part, links: Links) -> Part:
    def locate(field: FieldPath) -> str:
        return (links.locate if field[:1] == (_KEY,) else part.locate)(field)

    if not isinstance(part.data, dict):
        return part
    return part._replace(data=part.data | {_KEY: links.value}, locate=locate)


def relinked(network: Network, links: Links) -> Network:
    data = {key: vars(network)[key] for key in Network.model_fields} | {_KEY: links.value}
    return build_network(data, lambda field: links.locate(field if field[:1] == (_KEY,) else (_KEY,)))
