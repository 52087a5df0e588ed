"""Reads network files, and turns what pydantic finds into one plain message."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from decimal import Decimal
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from wbagent.errors import InputError, Message, Option, as_flag, listed
from wbagent.files.document import count_edges, line_of, parse_document
from wbagent.files.text import pieces_if_large, read_text
from wbagent.model import limits
from wbagent.model.network import Edge, Network, Node, Owner
from wbagent.model.nodefile import Incoming, Neighbour
from wbagent.model.parts import District, Local
from wbagent.model.resolution import parse_resolution
from wbagent.routing.tables import OneWayLink, Route, Routing
from wbfields import FieldError, Section, is_blank, parse_name, shown
from wbnetem import Crash, Faults, LinkFaults, Outages, Partition

FieldPath = tuple[str | int, ...]
Locate = Callable[[FieldPath], str]
"""Says where the field at a path came from, as in `net.yaml, line 4 (edges[0].upper)`."""
Amendment = Callable[[Any], Any]
"""`amend`, with the options' values filled in."""

_File = TypeVar("_File", bound=Section)
_FileOrData = TypeVar("_FileOrData")

_SECTIONS: dict[str | int, type[Section]] = {
    "owners": Owner,
    "nodes": Node,
    "edges": Edge,
    "incoming": Incoming,
    "faults": Faults,
    "links": LinkFaults,
    "crashes": Crash,
    "partitions": Partition,
    "local": Local,
    "district": District,
    "outages": Outages,
    "communication": OneWayLink,
    "routing": Routing,
    "routes": Route,
}
_EXPECTED = {
    "tuple_type": "a list",
    "model_type": "a mapping of keys to values",
    "dict_type": "a mapping of keys to values",
    "string_type": "text",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class NetworkError(InputError):
    """The network model refuses the value at `field`."""

    field: FieldPath = ()


class _Amended(dict[str, Any]):
    """A file's data in which options have replaced some values. A fault in one is the option's."""

    options: dict[FieldPath, Option]


def load_network(
    path: str | PathLike[str], *, encoding: str | None = None, resolution: Decimal | float | str | None = None
) -> Network:
    """Reads a YAML or JSON network file. Raises `InputError`, which names the line and the cause.

    `resolution` replaces the file's own.
    """
    return load_amended(Path(path), amend, encoding, resolution)


def load_amended(
    path: Path,
    amendment: Amendment,
    encoding: str | None = None,
    resolution: object = None,
    kind: type[Network] = Network,
) -> Network:
    """The file is judged as the options leave it."""
    with limits.careful_reading(path):
        limits.refuse_too_many(count_edges(pieces_if_large(path, encoding)), path)
        data = parse_document(text := read_text(path, encoding), path)
    if isinstance(data, str):
        cause = "not a network file; wblaunch convert makes one from CSV and other formats"
        raise InputError(f"{path}: {cause}")
    with limits.careful_reading(path):
        return build_network(amendment(with_resolution(data, resolution)), file_locator(text, path), kind)


def with_resolution(data: object, asked: object) -> object:
    """A file's data with the option's resolution, if any. It must precede the checks, which depend on it."""
    if asked is None or not isinstance(data, dict):
        return data
    try:
        resolution = parse_resolution(asked)
    except ValueError as error:
        raise InputError(Option("resolution"), f": {error}") from None
    if data.get("local") or data.get("district"):  # only the whole network could give another fingerprint
        with suppress(ValueError):
            if (own := parse_resolution(data.get("resolution") or 1)) != resolution:
                cause = f": this file was split at a resolution of {own:f}; split the network again"
                raise InputError(Option("resolution"), cause)
    return data | {"resolution": resolution}


def file_locator(text: str, path: Path) -> Locate:
    """Finds fields in the text of a YAML or JSON file."""

    def locate(field: FieldPath) -> str:
        line = line_of(text, field)
        return f"{path}{f', line {line}' if line else ''}{f' ({dotted(field)})' if field else ''}"

    return locate


def build_network(data: object, locate: Locate, kind: type[Network] = Network) -> Network:
    """Checks data that is laid out like a network file."""
    if is_node_file(data):
        cause = "this is a node file, which holds one node of a live network"
        raise InputError(locate(()), f": {cause}; run it with the command wbagent {as_flag(Option('live'))}")
    return build(kind, data, locate)


def is_node_file(data: object) -> bool:
    keys = data.keys() if isinstance(data, dict) else set()
    return bool(keys & {"id", "address", "neighbours"}) and not keys & {"nodes", "local", "district"}


def build(kind: type[_File], data: object, locate: Locate) -> _File:
    try:
        return kind.model_validate(data, by_name=False)
    except ValidationError as failure:
        # A newer version explains unknown keys, and a misspelt key explains a missing one.
        error = min(
            failure.errors(), key=lambda e: (e["loc"] != ("version",), e["type"] != "extra_forbidden")
        )
        if error["type"] == "iteration_error" and "MemoryError" in error["msg"]:  # from `limits.counted`
            raise MemoryError from None
        field, cause = _explain(error, kind)
        options = data.options if isinstance(data, _Amended) else {}
        refusal = NetworkError(options.get(field[:1]) or options.get(field[:2]) or locate(field), ": ", cause)
        refusal.field = field
        raise refusal from None


def amend(
    file: _FileOrData, *, faults: Mapping[str, object] | None = None, **settings: object
) -> _FileOrData:
    """The file with some settings and faults replaced, as options do. None leaves a value alone.

    A network or a node file is checked again. A file's data is left for `build` to check.
    """
    new_faults = {key: value for key, value in (faults or {}).items() if value is not None}
    changes = {key: value for key, value in settings.items() if value is not None}
    options: dict[FieldPath, Option] = {(key,): Option(key) for key in changes}
    options |= {("faults", key): Option(key.replace("delay_ms", "delay")) for key in new_faults}
    if not options or not isinstance(file, Section | dict):
        return file
    data = _Amended(
        file if isinstance(file, dict) else {key: vars(file)[key] for key in type(file).model_fields}
    )
    data.options = (file.options if isinstance(file, _Amended) else {}) | options
    if isinstance(old := data.get("faults"), Faults):
        old = old.model_dump()
    if new_faults and (isinstance(old, dict) or is_blank("faults", old)):
        data["faults"] = (old if isinstance(old, dict) else {}) | new_faults
    data.update(changes)
    if isinstance(file, dict):
        return cast(_FileOrData, data)
    # A fault elsewhere is one that an option has brought to light.
    return build(type(file), data, lambda _: Message(next(iter(options.values()))))


def own_agent(asked: str | None, network: Network, source: str) -> str:
    """Which of a network's agents this is: a node, or an owner."""
    if asked in network.by_id and asked not in network.agents:
        owner = network.owner_of[asked]
        raise InputError(
            Option("id"), f": node {asked} is run by its owner; start that with ", Option("id", owner)
        )
    noun = "owner" if network.has_owners else "node"
    return own_id(asked, network.part.id if network.part else None, network.agents, source, noun)


def own_id(
    asked: str | None, only: str | None, nodes: Collection[str], source: str, noun: str = "node"
) -> str:
    """Which of a file's nodes an agent is. `only` is the one that the file is for, if it says."""
    if asked is None and only is None:
        raise InputError(Option("id"), f" is missing: say which {noun} of {source} this is")
    try:
        node = parse_name(only if asked is None else asked)
    except ValueError as error:
        raise InputError(Option("id"), f": {error}") from None
    if only is not None and node != only:
        raise InputError(Option("id"), f": {source} is the file of {noun} {only}, not of {shown(node)}")
    if node not in nodes:
        raise InputError(
            Option("id"), f": {source} has no {noun} {shown(node)}; it has {listed(list(nodes))}"
        )
    return node


def dotted(field: FieldPath) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{shown(step)[1:-1]}" for step in field)
    return "".join(steps).removeprefix(".")


def _explain(error: ErrorDetails, file: type[Section]) -> tuple[FieldPath, str]:
    field, kind, context = error["loc"], error["type"], error.get("ctx", {})
    if field[-1:] == ("[key]",):  # the fault is in a mapping's key, and not in its value
        field = field[:-1]
    if kind == "value_error":
        cause = context["error"]
        return (field + cause.path, cause.args[0]) if isinstance(cause, FieldError) else (field, str(cause))
    if kind == "missing":
        return field[:-1], f"the key {shown(field[-1])} is missing"
    if kind == "extra_forbidden":
        section = next((_SECTIONS[step] for step in reversed(field[:-1]) if step in _SECTIONS), file)
        if field[0] == "neighbours" and field[1:]:  # the next step is an id, and not a section
            section = Neighbour
        key, known = str(field[-1]), section.file_keys()
        if section is Edge and "neighbours" in file.model_fields:
            known = tuple(each for each in known if each != "from")
        return field, f"unknown key {shown(key)}; {_key_hint(key, known)}"
    expected = context.get("expected") or _EXPECTED.get(kind)
    return field, f"expected {expected}, not {shown(error['input'])}" if expected else error["msg"]


def _key_hint(key: str, known: tuple[str, ...]) -> str:
    """Between braces, YAML makes a key of `upper:5`, and of the second half of `5,5`."""
    if key.replace(".", "").isdigit():
        return "write decimals with a point, and no thousands separators"
    if key.partition(":")[0] in known:
        return "put a space after the colon"
    return f"the keys here are {', '.join(known)}"
