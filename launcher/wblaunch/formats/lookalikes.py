"""Finds node ids that differ as text, but that their author may have meant as one node."""

from collections.abc import Iterable

from wbagent.errors import listed
from wbagent.model.likeness import likeness
from wbnetem.fields import shown


def lookalike_notes(names: Iterable[str]) -> list[str]:
    first: dict[str, str] = {}
    pairs = []
    for name in names:
        if (twin := first.setdefault(likeness(name), name)) != name:
            pairs.append(f"{shown(twin)} and {shown(name)}")
    return [f"these ids look alike, but are different nodes: {listed(pairs, 3)}"] if pairs else []
