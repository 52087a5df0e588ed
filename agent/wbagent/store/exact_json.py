"""JSON in which a decimal is a number with all its digits and no others: 0.3, never 0.30000000000000004."""

import json
import sys
from decimal import Decimal
from typing import Any


def as_json(value: object, *, ensure_ascii: bool = True) -> str:
    """Spaced and escaped as by the json module, which writes whatever holds no decimal."""
    if isinstance(value, Decimal):
        return f"{value:f}"
    try:
        return json.dumps(value, ensure_ascii=ensure_ascii)
    except TypeError:
        if isinstance(value, dict):
            pairs = ([as_json(each, ensure_ascii=ensure_ascii) for each in pair] for pair in value.items())
            return "{" + ", ".join(map(": ".join, pairs)) + "}"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(as_json(each, ensure_ascii=ensure_ascii) for each in value) + "]"
        raise


def parse_float(text: str) -> float | Decimal:
    """A float, unless it is written in full, as our decimals are, with more digits than a float keeps."""
    number = float(text)
    is_long = len(text) > sys.float_info.dig and "e" not in text.lower()
    return Decimal(text) if is_long and Decimal(text) != Decimal(repr(number)) else number


_DECODER = json.JSONDecoder(parse_float=parse_float)


def from_json(text: str) -> Any:
    """Raises `ValueError` or `RecursionError`. A record turns the floats that are flows into decimals."""
    return _DECODER.decode(text)
