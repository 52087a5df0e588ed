"""Which version a network file or a node file needs. A version only adds keys, so no file is converted."""

import re
from typing import Any

from pydantic import BaseModel

from wbagent.migrations.versions import known

_KEYS = {
    2: "fit any_solution gap local.staged nodes.open nodes.x nodes.y "
    "edges.cost edges.count edges.sigma edges.name",
    3: "resolution nodes.key neighbours.key incoming",
    4: "owners nodes.owner nodes.value nodes.stock district communication routing stuck_rounds "
    "faults.burst faults.links.burst faults.outages",
}
"""Those that came with each version."""
_ALGORITHMS_BEFORE_3 = ("gradient", "flow-change", "desired-flow")
OLDEST_NODE_FILE = 2
"""Node files are numbered as network files are, whose edges they share."""
_PLACE = "# This node's place in the whole network: "


def known_version(version: int) -> int:
    return known(version, max(_KEYS))


def version_of(file: Any) -> int:
    """The oldest that can hold a `Network` or a `NodeFile`."""
    used = [version for version, keys in _KEYS.items() if any(_uses(file, key) for key in keys.split())]
    used += [3] * (file.algorithm not in _ALGORITHMS_BEFORE_3)
    return max([OLDEST_NODE_FILE if hasattr(file, "neighbours") else 1, *used])


def with_place(text: str, place: int) -> str:
    """A split file that tells its node's default `value`. A key would shut out agents of earlier releases."""
    return f"{text}{_PLACE}{place}\n"


def place_in(text: str) -> int | None:
    match = re.search(rf"^{re.escape(_PLACE)}([0-9]{{1,9}})\s*$", text, re.MULTILINE)
    return int(match[1]) if match else None


def _uses(file: BaseModel, path: str) -> bool:
    name, _, key = path.partition(".")
    if (field := type(file).model_fields.get(name)) is None:
        return False
    value = getattr(file, name)
    if not key:
        return bool(value != field.default)
    sections = value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else [value]
    if "." in key:
        return any(_uses(each, key) for each in sections)
    return any((stated := getattr(each, key, None)) is not None and stated is not False for each in sections)
