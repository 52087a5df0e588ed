"""Rounds off the dust of floating point, such as the last digit of 0.30000000000000004."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal

from wbagent.errors import listed
from wbagent.model.cost_function import MOST_PLACES
from wbagent.model.needed_resolution import finest_digit
from wbagent.model.resolution import EXACT, FINEST, WHOLE, places, plain
from wblaunch.formats.values.stated import Item, Stated, as_number

_FLOWS = {"supply", "initial", "lower", "upper"}
_DOUBLE_DIGITS = 15
_MAYBE_DUST = re.compile(rf"\.\d{{{MOST_PLACES + 1}}}|[eE]-")
_LONG = 13
"""Nobody types a bound with this many digits."""


def round_measures(draft: Stated, most_counted: Decimal) -> list[str]:
    """The costs, counts and sigmas that have more decimal places than the model allows, as 5.5e-17 has."""
    changes, edges = [], draft.items("edges")
    for key in ("cost", "count", "sigma"):
        if not _MAYBE_DUST.search(" ".join([str(edge[key]) for edge in edges if key in edge])):
            continue
        amounts = list(_amounts(edges, key))
        distinct = {amount for _, amount in amounts}
        if dusty := {amount for amount in distinct if places(amount) > MOST_PLACES}:
            largest = most_counted if key == "count" else max(map(abs, distinct))
            grain = Decimal(1).scaleb(max(-MOST_PLACES, largest.adjusted() - _DOUBLE_DIGITS))
            changes += [_put(edge, key, amount, grain) for edge, amount in amounts if amount in dusty]
    return _notes(f"rounded what has over {MOST_PLACES} decimal places", changes)


def largest_count(draft: Stated) -> Decimal:
    return max((abs(count) for _, count in _amounts(draft.items("edges"), "count")), default=Decimal(0))


def round_flows(draft: Stated, chosen: Decimal | None, most_counted: Decimal) -> list[str]:
    """Dust would have a supply refused, and would cost a bound a whole step.

    A resolution that was chosen may itself be as coarse as the digits that flows are given.
    """
    data = next(iter(draft.parts.values())).data
    if draft.is_verbatim or not isinstance(data, dict):
        return []
    resolution = as_number(chosen or draft.options.resolution or data.get("resolution") or WHOLE)
    nodes, edges = draft.items("nodes"), draft.items("edges")
    flows = (str(item[key] or 0) for item in nodes + edges for key in _FLOWS & item.keys())
    if not resolution or resolution < FINEST or all(flow.lstrip("-").isdigit() for flow in flows):
        return []
    exact = [(node, "supply", amount) for node, amount in _amounts(nodes, "supply")]
    exact += [(edge, "initial", amount) for edge, amount in _amounts(edges, "initial")]
    bounds = []
    for key, other in (("lower", "upper"), ("upper", "lower")):
        for edge, amount in _amounts(edges, key):
            if amount == as_number(edge.get(other)):
                exact.append((edge, key, amount))
            elif len(amount.as_tuple().digits) >= _LONG:
                bounds.append((edge, key, amount))
    finest = finest_digit([*(amount for _, _, amount in exact), most_counted])
    coarsest = Decimal(1).scaleb(resolution.adjusted() - 3)
    cells = [(*each, finest if chosen else min(finest, coarsest)) for each in exact]
    for edge, key, amount in bounds:
        grain = min(max(finest, finest_digit([amount])), coarsest)
        if not EXACT.remainder(EXACT.quantize(amount, grain), resolution):
            cells.append((edge, key, amount, grain))
    changes = [
        _put(item, key, amount, grain)
        for item, key, amount, grain in cells
        if EXACT.remainder(amount, resolution) and places(amount) > places(grain)
    ]
    return _notes("rounded supplies and bounds to 12 digits of the largest amount", changes)


def _amounts(items: Iterable[Item], key: str) -> Iterator[tuple[Item, Decimal]]:
    return ((item, amount) for item in items if key in item and (amount := as_number(item[key])))


def _put(item: Item, key: str, amount: Decimal, grain: Decimal) -> str:
    item[key] = plain(EXACT.quantize(amount, grain))
    return f"{amount} as {item[key]:f}"


def _notes(text: str, changes: list[str]) -> list[str]:
    return [f"{text}: {listed(list(dict.fromkeys(changes)), 3)}"] if changes else []
