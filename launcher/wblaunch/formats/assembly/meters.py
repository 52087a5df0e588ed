"""Restates what a file says about meters in the terms of the network model.

A sigma that is a share of its count becomes a number. An exact count becomes equal bounds, and one with an
infinite sigma a blank. An edge whose count is negative gets a lower bound that is out of the way.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cache, cached_property
from statistics import median

from wbagent.errors import InputError, Message, Option, listed
from wbagent.model.cost_function import LEAST_SIGMA
from wbagent.model.edge import is_infinite
from wbagent.model.node import STOCK
from wbfields import MAX_NUMBER, is_blank, shown
from wblaunch.formats.schema.units import PERCENT
from wblaunch.formats.values.stated import Item, Part, Stated, as_number, edge_label
from wblaunch.formats.values.tanks import SIGMA_DIGITS
from wblaunch.formats.values.value_reader import NO_READING

_BEYOND_METERS = Decimal("0.0002")
"""As a share of the count. Hardly any flow meter is that good."""


@dataclass(slots=True)
class _Meter:
    """A counted edge in one interval."""

    part: Part
    number: int
    edge: Item
    count: Decimal

    @property
    def label(self) -> str:
        return edge_label(self.edge)


class TypicalCounts:
    """The median of a meter's own counts in all intervals, or else of all meters' medians."""

    def __init__(self, stated: Stated) -> None:
        self._stated = stated

    def of(self, label: str) -> Decimal:
        if (own := self._median(label)) is not None:
            return own
        return median(list(filter(None, map(self._median, self._counts))) or [Decimal(1)])

    @cached_property
    def _counts(self) -> dict[str, list[str]]:
        if self._stated.metered and len(self._stated.labels) > 1:  # one row may have been edited
            return self._stated.metered.counts
        counts: dict[str, list[str]] = {}
        for meter in (meter for part in self._stated.parts.values() for meter in _meters(part)):
            counts.setdefault(meter.label, []).append(str(meter.count))
        return counts

    @cached_property
    def _median(self) -> Callable[[str], Decimal | None]:
        def of_counts(label: str) -> Decimal | None:
            sizes = [
                size for count in self._counts.get(label, ()) if (size := abs(Decimal(count))) > LEAST_SIGMA
            ]
            return median(sizes) if sizes else None

        return cache(of_counts)


def restate_meters(draft: Stated, is_measured: bool, typical: TypicalCounts) -> list[str]:
    """Changes the edges in place. A network file is left alone, unless an option asks."""
    notes = _blank_unmeasured(draft)
    if draft.is_verbatim and draft.options.sigma is None:
        return notes
    meters = [meter for part in draft.parts.values() for meter in _meters(part)]
    if is_measured:
        notes += _uncounted_notes(draft, meters)
    notes += _bare_share_notes(meters) + _fill_sigmas(draft, meters, is_measured)
    notes += _work_out_shares(meters, typical) + _fix_exact(meters)
    if draft.metered:
        _allow_emptying(draft)
    if not draft.is_verbatim and draft.options.default_lower is None:
        notes += _allow_backwards(meters)
    return notes


def _blank_unmeasured(draft: Stated) -> list[str]:
    """The model has no count that says nothing, and no sigma without a count."""
    if draft.is_verbatim and not draft.is_edited:
        return []
    vague: dict[str, None] = {}
    for edge in draft.items("edges"):
        count = edge.get("count")
        is_unmeasured = is_blank("count", count) or (count == NO_READING and not draft.is_verbatim)
        if not is_unmeasured and not draft.is_verbatim and "sigma" in edge and is_infinite(edge["sigma"]):
            vague[edge_label(edge)] = None
            is_unmeasured = True
        if is_unmeasured:
            edge.pop("count", None)
            edge.pop("sigma", None)
    text = f"a count whose sigma is infinite says nothing, and was left out: {listed(list(vague), 5)}"
    return [text] if vague else []


def _meters(part: Part) -> Iterator[_Meter]:
    for number, edge in enumerate(part.items("edges")):
        if "count" in edge and (count := as_number(edge["count"])) is not None:
            yield _Meter(part, number, edge, count)


def _labels(meters: Iterable[_Meter]) -> str:
    return listed(list(dict.fromkeys(meter.label for meter in meters)), 5)


def _uncounted_notes(draft: Stated, meters: list[_Meter]) -> list[str]:
    counted = {id(meter.part) for meter in meters}
    if not (labels := [label for label, part in draft.parts.items() if id(part) not in counted]):
        return []
    where = f" in {listed(labels, 5)}" if labels[0] else ""
    return [f"nothing was measured{where}, so any flows that balance will do"]


def _bare_share_notes(meters: list[_Meter]) -> list[str]:
    """A percentage that has lost its cell's format is a small number, such as 0.02."""
    first = None
    for meter in meters:
        if meter.count and meter.edge.get("to") != STOCK and (sigma := as_number(meter.edge.get("sigma"))):
            if not 0 < sigma < min(Decimal(1), _BEYOND_METERS * abs(meter.count)):
                return []
            first = first or f"{sigma} on {meter.count}"
    text = f"the sigmas are tiny beside their counts, such as {first}; if they are shares, write them with %"
    return [text] if first else []


def _fill_sigmas(draft: Stated, meters: list[_Meter], is_measured: bool) -> list[str]:
    bare = [meter for meter in meters if is_blank("sigma", meter.edge.get("sigma"))]
    if (given := draft.options.sigma) is None:
        text = f"some counts have no sigma, and are weighed by the default: {_labels(bare)}; "
        return [Message(text, Option("sigma"), " gives them one")] if 0 < len(bare) < len(meters) else []
    sigma = "".join(str(given).split())
    if (size := as_number(sigma.removesuffix(PERCENT))) is None or size < 0:
        cause = f": expected a number or a percentage, such as 5 or 2%, not {shown(given)}"
        raise InputError(Option("sigma"), cause)
    if not is_measured:
        cause = f" is the error of counts, and {draft.source} has none; "
        raise InputError(Option("sigma"), cause, Option("count_column"), " can name them")
    for meter in bare:
        meter.edge["sigma"] = sigma
    return [] if bare else [Message("every count has its own sigma, so ", Option("sigma"), " was not used")]


def _work_out_shares(meters: list[_Meter], typical: TypicalCounts) -> list[str]:
    """A share of a count of 0 would fix the flow at 0, but such a meter is more often dead than exact."""
    dead: list[_Meter] = []
    notes: list[str] = []
    for meter in meters:
        sigma = meter.edge.get("sigma")
        is_share = isinstance(sigma, str) and sigma.endswith(PERCENT)
        if not is_share or (percent := as_number(str(sigma).removesuffix(PERCENT))) is None:
            continue
        meter.edge["sigma"] = size = _share(percent, meter.count)
        if percent > 0 and size < LEAST_SIGMA:
            meter.edge["sigma"] = _share(percent, typical.of(meter.label))
            dead.append(meter)
        elif not notes:
            notes.append(f"read sigmas in % as shares of their counts: {sigma} of {meter.count} is {size}")
    if dead:
        labels = _labels(dead)
        notes.append(
            f"a count of 0 may be a dead meter, so its sigma is that share of a typical count: {labels}; "
            "give it a sigma of 0 if the flow is surely 0, or leave the count blank if it is unknown"
        )
    return notes


def _share(percent: Decimal, count: Decimal) -> Decimal:
    size = SIGMA_DIGITS.multiply(percent.scaleb(-2), abs(count)).normalize()
    return Decimal(int(size)) if size == size.to_integral_value() else size


def _fix_exact(meters: list[_Meter]) -> list[str]:
    exact = [meter for meter in meters if as_number(meter.edge.get("sigma")) == 0]
    for meter in exact:
        edge, count = meter.edge, meter.count
        lower, upper = as_number(edge.get("lower")), as_number(edge.get("upper"))
        if (lower is not None and count < lower) or (upper is not None and count > upper):
            cause = f"a sigma of 0 fixes the flow at {count}, which is outside this edge's bounds"
            raise InputError(meter.part.locate(("edges", meter.number, "count")), f": {cause}")
        del edge["count"], edge["sigma"]
        edge["lower"] = edge["upper"] = count
    notes = [f"a count whose sigma is 0 is exact, and became both bounds: {_labels(exact)}"] if exact else []
    if zeros := [meter for meter in exact if not meter.count]:
        notes.append(f"no flow may pass {_labels(zeros)}; if such a meter is dead, leave its count blank")
    return notes


def _allow_backwards(meters: list[_Meter]) -> list[str]:
    backwards = [each for each in meters if each.count < 0 and is_blank("lower", each.edge.get("lower"))]
    if not backwards:
        return []
    parts = {id(meter.part): meter.part for meter in backwards}
    floors = {key: _far_below(part) for key, part in parts.items()}
    for meter in backwards:
        meter.edge["lower"] = floors[id(meter.part)]
    text = f"an edge with a negative count may run backwards, down to {min(floors.values()):,}"
    return [f"{text}: {_labels(backwards)}; state a lower bound to limit that"]


def _allow_emptying(draft: Stated) -> None:
    """Where nothing settles a tank's change, it stays as near to 0 as it can."""
    for part in draft.parts.values():
        tanks = [edge for edge in part.items("edges") if edge.get("to") == STOCK and "lower" not in edge]
        floor = _far_below(part) if tanks else None
        for edge in tanks:
            edge |= {"lower": floor} if "count" in edge else {"lower": floor, "initial": 0}


def _far_below(part: Part) -> int:
    """The model has no edge without a lower bound. This one is beyond all that the counts could ask for."""
    values = [edge.get(key) for edge in part.items("edges") for key in ("count", "lower")]
    values += [node.get("supply") for node in part.items("nodes")]
    total = sum(abs(as_number(value) or Decimal(0)) for value in values if value)
    return -min(int(10 ** len(str(int(2 * total)))), MAX_NUMBER)
