"""Gives a table the resolution that its figures call for. A table has no way to state one."""

import math
from decimal import Decimal

from wbagent.errors import Message, Option
from wbagent.model.needed_resolution import Figures, precision_of
from wbagent.model.node import STOCK
from wbagent.model.resolution import WHOLE
from wbfields import is_blank
from wblaunch.formats.values.stated import Item, Stated, as_number

_KEYS = ("lower", "upper", "count", "sigma", "initial")


class ChosenResolution(Message):
    """The note that a table was given a resolution. Another edition of the table may be given another."""


def choose_resolution(draft: Stated) -> tuple[Decimal | None, list[str]]:
    """The one for all its intervals, and the notes on it. None leaves it to the file or the option."""
    files = [part.data for part in draft.parts.values() if isinstance(part.data, dict)]
    is_stated = any(not is_blank("resolution", file.get("resolution")) for file in files)
    if draft.options.resolution is not None or is_stated or not draft.is_table:
        return None, []
    edges = draft.items("edges")
    distinct = {tuple(str(edge.get(key)) for key in _KEYS) for edge in edges if edge.get("to") != STOCK}
    figures = [Figures(*map(as_number, each)) for each in distinct]
    figures += [_of_tank(edge) for edge in edges if edge.get("to") == STOCK]
    supplies = {str(node.get("supply")) for node in draft.items("nodes")}
    figures += [Figures(exact=as_number(supply)) for supply in supplies]
    resolution, wanted = precision_of(figures)
    notes: list[str] = []
    if resolution != 1:
        text = f"the table has decimals, so flows are multiples of {resolution:f}; "
        notes.append(ChosenResolution(text, Option("resolution"), " sets another step"))
    elif _has_fine_sigmas(draft) and (finer := precision_of(figures, even_if_whole=True).resolution) < 1:
        text = "flows are whole numbers, like the counts, but most sigmas are under 1; "
        notes.append(Message(text, Option("resolution", finer), " gives a closer fit"))
    if wanted < resolution:
        text = f"its smallest figures call for a resolution of {wanted:f}, but its largest would then have"
        notes.append(f"{text} too many digits; if a large bound stands for no limit, leave it blank")
    return resolution, notes


def _of_tank(edge: Item) -> Figures:
    """A level that has hardly moved calls for no finer step, so the change counts as at least its sigma."""
    figures = Figures(*(as_number(edge.get(key)) for key in _KEYS))
    if figures.count is None or figures.sigma is None:
        return figures
    return figures._replace(count=abs(figures.count) + math.ceil(figures.sigma))


def _has_fine_sigmas(draft: Stated) -> bool:
    """Rounding then moves flows by more than their errors. A few tiny sigmas only hold their counts still."""
    counted = (edge for edge in draft.items("edges") if as_number(edge.get("count")) is not None)
    sigmas = [as_number(edge.get("sigma")) or WHOLE for edge in counted]
    return 2 * sum(sigma < 1 for sigma in sigmas) > len(sigmas)
