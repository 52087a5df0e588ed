"""Gives a table the resolution that its figures call for. A table has no way to state one."""

from collections.abc import Iterator
from decimal import Decimal

from wbagent.errors import Message, Option, listed
from wbagent.model.precision import Figures, finest_digit, precision_of
from wbagent.model.resolution import EXACT, WHOLE, places, plain
from wblaunch.formats.found import Found, Item, as_number
from wblaunch.formats.options import ReadOptions
from wbnetem.fields import is_blank

_KEYS = ("lower", "upper", "count", "sigma", "initial")


class ChosenResolution(Message):
    """The note that a table was given a resolution. Another edition of the table may be given another."""


def choose_resolution(found: Found, options: ReadOptions) -> tuple[object, list[str]]:
    """The one for all its intervals, or None to leave it to the file, and the notes to go with it."""
    files = [part.data for part in found.parts.values() if isinstance(part.data, dict)]
    is_stated = any(not is_blank("resolution", file.get("resolution")) for file in files)
    if options.resolution is not None or is_stated or not found.is_table:
        return options.resolution, []
    distinct = {tuple(str(edge.get(key)) for key in _KEYS) for edge in found.items("edges")}
    figures = [Figures(*map(as_number, each)) for each in distinct]
    supplies = {str(node.get("supply")) for node in found.items("nodes")}
    figures += [Figures(exact=as_number(supply)) for supply in supplies]
    resolution, wanted = precision_of(figures)
    notes: list[str] = []
    if resolution != 1:
        text = f"the table has decimals, so flows are multiples of {resolution:f}; "
        notes.append(ChosenResolution(text, Option("resolution"), " sets another step"))
    elif _has_fine_sigmas(found) and (finer := precision_of(figures, even_if_whole=True).resolution) < 1:
        text = "flows are whole numbers, like the counts, but most sigmas are under 1; "
        notes.append(Message(text, Option("resolution", finer), " gives a closer fit"))
    if wanted < resolution:
        text = f"its smallest figures call for a resolution of {wanted:f}, but its largest would then have"
        notes.append(f"{text} too many digits; if a large bound stands for no limit, leave it blank")
    if any(_is_too_fine(each, resolution) for each in figures):
        found.notes += _round_dust(found, resolution)
    return resolution, notes


def _has_fine_sigmas(found: Found) -> bool:
    """Rounding then moves flows by more than their errors. A few tiny sigmas only hold their counts still."""
    counted = (edge for edge in found.items("edges") if as_number(edge.get("count")) is not None)
    sigmas = [as_number(edge.get("sigma")) or WHOLE for edge in counted]
    return 2 * sum(sigma < 1 for sigma in sigmas) > len(sigmas)


def _is_too_fine(figures: Figures, resolution: Decimal) -> bool:
    amounts = (figures.exact, figures.lower if figures.lower == figures.upper else None)
    return any(places(amount) > places(resolution) for amount in amounts if amount)


def _round_dust(found: Found, resolution: Decimal) -> list[str]:
    """Such as the last digit of 0.30000000000000004, which a spreadsheet's arithmetic leaves."""
    cells = [(item, key, amount) for item, key in _exact_cells(found) if (amount := as_number(item.get(key)))]
    counts = filter(None, (as_number(edge.get("count")) for edge in found.items("edges")))
    finest = finest_digit([*(amount for _, _, amount in cells), *counts])
    changes = []
    for item, key, amount in cells:
        if places(amount) > places(resolution) and places(near := EXACT.quantize(amount, finest)) <= places(
            resolution
        ):
            item[key] = plain(near)
            changes.append(f"{amount} as {item[key]:f}")
    text = "rounded supplies and fixed flows to 12 digits of the largest amount: "
    return [text + listed(list(dict.fromkeys(changes)), 3)] if changes else []


def _exact_cells(found: Found) -> Iterator[tuple[Item, str]]:
    yield from ((node, "supply") for node in found.items("nodes"))
    for edge in found.items("edges"):
        is_fixed = as_number(edge.get("lower")) == as_number(edge.get("upper"))
        yield from ((edge, key) for key in (("lower", "upper", "initial") if is_fixed else ("initial",)))
