"""Matches the borders that two owners list. Each works from the same two lists, so both find one match."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from wbagent.model.inputs import DistrictInputs, Limit
from wbagent.model.resolution import steps_nearest
from wbagent.model.view import NO_FLOOR, digest
from wbagent.protocol.epochs.edge_specs import spec_of, within
from wbagent.protocol.messages.live import MOST_LABEL_BYTES, Border, EdgeSpec, LastFlow

Kind = Literal["only here", "only there", "ambiguous", "backwards", "undirected", "no fit"]


class Mistake(NamedTuple):
    """Something that is wrong with a border. The first three kinds leave it held."""

    kind: Kind
    peer: str
    row: int | None
    """The place of our edge among the district's, if we have one."""
    theirs: Border | None


def label(text: str) -> str:
    """As much of it as may travel."""
    if len(text.encode()) <= MOST_LABEL_BYTES:
        return text
    return text.encode()[: MOST_LABEL_BYTES - 3].decode(errors="ignore") + "..."


def border_of(inputs: DistrictInputs, row: int, key: bytes, last: LastFlow | None) -> Border:
    """All that the owner knows of it."""
    edge, table = inputs.step_edges[row], inputs.table
    given, spec, leaves = edge.stated, spec_of(edge), edge.head in inputs.beyond
    if table is None:
        return Border(digest(*sorted((edge.tail, edge.head))), leaves, spec, last, digest(edge.tail, key))
    floor = edge.low if row in table.default_lowers else None
    if floor is not None:
        start = (
            spec.start
            if given.initial is not None
            else steps_nearest(given.count or Decimal(0), inputs.resolution)
        )
        spec = spec._replace(low=NO_FLOOR, high=edge.high)
        spec = spec._replace(start=within(spec, start))
    sign: Literal[-1, 0, 1] | None = None
    if given.count is not None:
        sign = 1 if given.count > 0 else -1 if given.count < 0 else 0
    return Border(digest(given.name), leaves, spec, last, b"", label(given.name or ""), sign, floor)


def as_told(border: Border, is_table: bool, is_host: bool) -> Border:
    """Without what the other side has no use for."""
    if not is_table:
        return border if border.leaves else border._replace(spec=None)
    if is_host and (spec := border.spec):
        return border._replace(spec=EdgeSpec(None, spec.low, spec.high, within(spec, 0), None, None, None))
    return border


def spec_beside(border: Border, other: Border | None) -> EdgeSpec:
    """Two rows that point alike carry opposite flows, which default lower bounds would pin at 0.

    With no other row, it may stay where such a pair left it.
    """
    spec, floor = border.spec, border.default_lower
    assert spec is not None
    if floor is None or (border.leaves == other.leaves if other else border.last is not None):
        return spec
    spec = spec._replace(low=floor, high=None if spec.high is None else max(floor, spec.high))
    return spec._replace(start=within(spec, spec.start))


def sense(one: Border, other: Border) -> int:
    """The flow in one row of a table's border, for each unit in the other."""
    return -1 if one.leaves == other.leaves else 1


def bounds_beside(border: Border, other: Border) -> Limit:
    """Those of one row, as they bound the other's flow."""
    spec = spec_beside(border, other)
    low = None if spec.low == NO_FLOOR else spec.low
    if sense(border, other) > 0:
        return Limit(low, spec.high)
    return Limit(None if spec.high is None else -spec.high, None if low is None else -low)


def matched(ours: Sequence[Border], theirs: Sequence[Border], is_table: bool) -> list[tuple[int, int]]:
    """The pairs, by their places in the two lists."""
    pairs: list[tuple[int, int]] = []
    for here, there in _groups(ours, theirs):
        if is_table:
            pairs += _matched_rows({at: ours[at] for at in here}, {at: theirs[at] for at in there})
        elif sorted((ours[at].key, ours[at].leaves) for at in here) == sorted(
            (theirs[at].key, not theirs[at].leaves) for at in there
        ):
            pairs += zip(
                sorted(here, key=lambda at: ours[at].key),
                sorted(there, key=lambda at: theirs[at].key),
                strict=True,
            )
    return pairs


def mistakes(
    ours: Sequence[Border], theirs: Sequence[Border], pairs: Sequence[tuple[int, int]], is_table: bool
) -> Iterator[tuple[Kind, int | None, int | None]]:
    """Each with the places of the rows that it is about."""
    ours_paired, theirs_paired = {at for at, _ in pairs}, {at for _, at in pairs}
    for here, there in _groups(ours, theirs):
        here = [at for at in here if at not in ours_paired]
        there = [at for at in there if at not in theirs_paired]
        yield from (("ambiguous" if there else "only here", at, None) for at in here)
        yield from (("only there", None, at) for at in there if not here)
    for at, other in pairs if is_table else ():
        if kind := _fault(ours[at], theirs[other]):
            yield kind, at, other


def _groups(ours: Sequence[Border], theirs: Sequence[Border]) -> Iterator[tuple[list[int], list[int]]]:
    """In an order that does not depend on which side asks."""
    groups: dict[bytes, tuple[list[int], list[int]]] = {}
    for side, borders in enumerate((ours, theirs)):
        for at, border in enumerate(borders):
            groups.setdefault(border.group, ([], []))[side].append(at)
    return (groups[group] for group in sorted(groups))


def _matched_rows(ours: dict[int, Border], theirs: dict[int, Border]) -> Iterator[tuple[int, int]]:
    """Rows of one name match by the way that their flow really goes, and the last two however they point."""
    for goes_out in (True, False):
        here = [at for at, border in ours.items() if _flows_out(border) == goes_out]
        there = [at for at, border in theirs.items() if _flows_out(border) != goes_out]
        if len(here) == len(there) == 1:
            del ours[here[0]], theirs[there[0]]
            yield here[0], there[0]
    if len(ours) == len(theirs) == 1:
        yield next(iter(ours)), next(iter(theirs))


def _flows_out(border: Border) -> bool:
    return border.leaves != (border.sign == -1)


def _fault(ours: Border, theirs: Border) -> Kind | None:
    spec, allowed = spec_beside(ours, theirs), bounds_beside(theirs, ours)
    if within(spec, flow := allowed.nearest(spec.low)) != flow:
        return "no fit"
    if ours.sign and theirs.sign:
        return "backwards" if _flows_out(ours) == _flows_out(theirs) else None
    if ours.leaves != theirs.leaves:
        return None
    if (ours.sign, theirs.sign) != (None, None):  # a count that would drive a row with none backwards
        pairs = ((ours, theirs), (theirs, ours))
        is_driven = any(a.sign == 1 and b.sign is None and b.default_lower is not None for a, b in pairs)
        return "undirected" if is_driven else None
    # Bounds that both sides have stated below 0 show that they mean it to run either way.
    are_meant = all(each.default_lower is None and each.spec and each.spec.low < 0 for each in (ours, theirs))
    return None if are_meant else "undirected"
