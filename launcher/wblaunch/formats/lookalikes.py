"""Finds node ids that differ as text, but that their author may have meant as one node."""

import re
import unicodedata
from collections.abc import Iterable

from wbagent.model.network import listed
from wbnetem.fields import shown

_WHOLE_NUMBER = re.compile(r"0*([0-9]+?)(?:[.,]0+)?")


def lookalike_notes(names: Iterable[str]) -> list[str]:
    first: dict[str, str] = {}
    pairs = []
    for name in names:
        folded = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")
        number = _WHOLE_NUMBER.fullmatch(folded)
        if (twin := first.setdefault(number[1] if number else folded, name)) != name:
            pairs.append(f"{shown(twin)} and {shown(name)}")
    return [f"these ids look alike, but are different nodes: {listed(pairs, 3)}"] if pairs else []
