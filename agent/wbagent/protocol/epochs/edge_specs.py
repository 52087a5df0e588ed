"""An edge as its tail states it, and as both ends then see it in their cores."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import lru_cache

from wbagent.errors import PacketError
from wbagent.model.cost_function import CostFunction, Fit, build_cost_function, parse_amount, parse_sigma
from wbagent.model.edge import StepEdge
from wbagent.model.fields import require_few_steps
from wbagent.model.inputs import NO_LIMIT, Limit, NodeInputs
from wbagent.model.resolution import WHOLE, parse_resolution
from wbagent.model.view import NO_FLOOR, LocalEdge, digest
from wbagent.protocol.messages.live import EdgeSpec, Join, LastFlow
from wbfields import MAX_NUMBER


def stated(inputs: NodeInputs) -> Iterator[tuple[str, bytes, EdgeSpec]]:
    """Each of the node's edges: its head, its key and its spec."""
    edges = inputs.step_edges
    for edge, key, number in zip(edges, keys_of(edges), inputs.numbers, strict=True):
        yield edge.head, key, spec_of(edge, number)


def keys_of(edges: Sequence[StepEdge]) -> Iterator[bytes]:
    """A key says which edge is which across edits. Parallel edges go by name, and then by their order."""
    seen: Counter[tuple[str, str, str | None]] = Counter()
    for edge in edges:
        seen[kind := (edge.tail, edge.head, edge.stated.name)] += 1
        yield digest(edge.stated.name, seen[kind])


def spec_of(edge: StepEdge, number: int | None = None) -> EdgeSpec:
    """Bounds and the start are in steps. The cost, count and sigma are in the user's units, as written.

    An edge with no integer in its bounds is fixed at the lower one, so that the epoch can run and say so.
    """
    given = edge.stated
    high = None if edge.high is None else max(edge.low, edge.high)
    start = edge.nearest(0) if given.initial is None and given.count is None else edge.start
    cost, count, sigma = (
        None if each is None else str(each) for each in (given.cost, given.count, given.sigma)
    )
    return EdgeSpec(number, edge.low, high, start, cost, count, sigma)


def within(spec: EdgeSpec, flow: int) -> int:
    return max(spec.low, flow if spec.high is None else min(flow, spec.high))


def narrowed(spec: EdgeSpec, limit: Limit) -> EdgeSpec:
    """Bounds that the limit `excludes` become one flow, so that the epoch can run and say so."""
    if limit == NO_LIMIT:
        return spec
    high = limit.high if spec.high is None else limit.nearest(spec.high)
    return spec._replace(low=limit.nearest(spec.low), high=high, start=limit.nearest(spec.start))


def excludes(limit: Limit, spec: EdgeSpec) -> bool:
    low = limit.nearest(spec.low)
    return within(spec, low) != low


def local_edge(
    place: int, tail: str, head: str, spec: EdgeSpec, start: int, fit: Fit, resolution: Decimal = WHOLE
) -> LocalEdge:
    cost_function = _cost_function(spec.cost, spec.measured, spec.sigma, fit, resolution)
    return LocalEdge(place, tail, head, spec.low, spec.high, within(spec, start), cost_function)


def check(join: Join) -> None:
    """Refuses what no file could have held."""
    if not Limit(join.least, join.most).is_sound or (join.decided and not join.decided[1].is_sound):
        raise PacketError("malformed")
    try:
        resolution = _resolution(join.resolution)
    except ValueError:
        raise PacketError("malformed") from None
    for _, spec, last in join.entries:
        _check_edge(spec, last, -MAX_NUMBER, join.fit, resolution)
    for border in join.borders or ():
        floor = border.default_lower
        if abs(floor or 0) > MAX_NUMBER or (border.spec is None and (border.leaves or join.table)):
            raise PacketError("malformed")
        _check_edge(
            border.spec, border.last, -MAX_NUMBER if floor is None else NO_FLOOR, join.fit, resolution
        )


def _check_edge(
    spec: EdgeSpec | None, last: LastFlow | None, least: int, fit: Fit, resolution: Decimal
) -> None:
    if last and not last.is_sound:
        raise PacketError("malformed")
    if spec:
        high = MAX_NUMBER if spec.high is None else spec.high
        if not least <= spec.low <= spec.start <= high <= MAX_NUMBER:
            raise PacketError("malformed")
        try:
            _cost_function(spec.cost, spec.measured, spec.sigma, fit, resolution)
        except ValueError:
            raise PacketError("malformed") from None


_resolution = lru_cache(maxsize=8)(parse_resolution)


@lru_cache(maxsize=1024)
def _cost_function(
    cost: str | None, count: str | None, sigma: str | None, fit: Fit, resolution: Decimal
) -> CostFunction | None:
    """The texts may be a neighbour's, so they must keep a file's limits. Raises `ValueError`."""
    if sigma is not None and count is None:
        raise ValueError("sigma is the error of a count, and this edge has no count")
    if count is not None and resolution < 1:
        require_few_steps(parse_amount(count), resolution, "count")
    cost_function = build_cost_function(
        None if cost is None else parse_amount(cost),
        None if count is None else parse_amount(count),
        None if sigma is None else parse_sigma(sigma),
        fit,
    )
    return cost_function.per_step(resolution) if cost_function.cost or cost_function.weight else None
