"""Writes network files and node files, with one node, neighbour or edge a line."""

import json
import re
from decimal import Decimal
from functools import lru_cache
from typing import Any

from wbagent.errors import InputError
from wbagent.model import limits
from wbagent.model.network import Network
from wbagent.model.nodefile import NodeFile
from wbfields import MAX_NUMBER_LENGTH

_PLAIN_WORD = re.compile(r"0|[1-9][0-9]*|[A-Za-z][A-Za-z0-9_-]*")
_YAML_WORDS = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")


def dump_network(network: Network, *, as_json: bool = False) -> str:
    """The network as YAML or JSON, with one node or edge a line. Reading it gives an equal network."""
    data = {"version": network.least_version, "algorithm": network.algorithm} | network.model_dump(
        exclude_defaults=True, exclude={"version"}
    )
    if not data.get("faults"):
        data.pop("faults", None)
    if as_json:
        text = "{\n" + ",\n".join(f'  "{key}": {_json(value)}' for key, value in data.items()) + "\n}\n"
    else:
        text = _yaml(data)
    if len(text if text.isascii() else text.encode()) > limits.MAX_FILE_BYTES:
        raise InputError(f"{limits.too_large('written out, the network')}; shorten its ids and names")
    return text


def dump_node_file(file: NodeFile) -> str:
    """As YAML, with one neighbour or edge a line. Reading it gives an equal file."""
    data: dict[str, Any] = {"version": file.version} | file.model_dump(exclude_defaults=True)
    for edge in data.get("edges", ()):
        del edge["from"]
    text = _yaml({key: value for key, value in data.items() if value != {}})
    return text if file.neighbours else text + "neighbours: {}\n"


def _yaml(data: dict[str, Any]) -> str:
    return "".join(f"{line}\n" for line in _block(data, ""))


def _block(mapping: dict[str, Any], indent: str) -> list[str]:
    lines = []
    for name, value in mapping.items():
        key = _inline(name)
        if isinstance(value, dict) and (not indent or name == "parents"):
            lines += [f"{indent}{key}:", *_block(value, indent + "  ")]
        elif isinstance(value, tuple) and value and isinstance(value[0], dict):
            lines += [f"{indent}{key}:", *(f"{indent}  - {_inline(item)}" for item in value)]
        else:
            lines.append(f"{indent}{key}: {_inline(value)}")
    return lines


def _json(value: object) -> str:
    """The json module cannot write a decimal exactly."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_json(key)}: {_json(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple) and value and isinstance(value[0], dict):
        return "[\n    " + ",\n    ".join(map(_json, value)) + "\n  ]"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_json, value)) + "]"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else _inline(value)


def _inline(value: object) -> str:
    """One value, in a form that any YAML reader takes for the same text or number."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(item)}" for key, item in value.items()) + "}"
    if isinstance(value, tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, str):
        return _word(value)
    return json.dumps(value) if isinstance(value, bool) else _numeral(str(value))


@lru_cache(maxsize=4096)
def _word(text: str) -> str:
    plain = _PLAIN_WORD.fullmatch(text) and text.lower() not in _YAML_WORDS
    return text if plain else json.dumps(text, ensure_ascii=False)


@lru_cache(maxsize=4096)
def _numeral(text: str) -> str:
    number = Decimal(text)
    if number == number.to_integral_value():
        return str(int(number))
    in_full = f"{number:f}"
    return in_full if len(in_full) <= MAX_NUMBER_LENGTH else str(number)
