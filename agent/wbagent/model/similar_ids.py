"""Node ids that differ as text, but that their author may have meant as one node."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import zip_longest

from wbfields import shown

_WHOLE_NUMBER = re.compile(r"0*([0-9]+?)(?:[.,]0+)?")
_TWINS = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", "")
)


def normalised_id(name: str) -> str:
    """What is left of an id without the differences that are hard to see, or seldom meant."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", name).translate(_TWINS)
    folded = " ".join(name.casefold().split()).removesuffix(".")
    number = _WHOLE_NUMBER.fullmatch(folded)
    return number[1] if number else folded


def near_miss(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown id: the known one that looks like it, and how they differ."""
    wanted = normalised_id(name)
    twin = next((each for each in known if normalised_id(each) == wanted and each != name), None)
    if twin is None:
        return ""
    ours, theirs = next(pair for pair in zip_longest(name, twin, fillvalue="") if pair[0] != pair[1])
    return f"; {shown(twin)} looks like it, but has {_spelt(theirs)} where this has {_spelt(ours)}"


def _spelt(character: str) -> str:
    if not character:
        return "nothing"
    if character.isascii():
        return "a space" if character == " " else shown(character)
    return f"U+{ord(character):04X} ({unicodedata.name(character, 'unnamed').lower()})"
