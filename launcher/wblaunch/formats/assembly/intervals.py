"""Holds the intervals of one table against each other, since a row may be missing from one, or come twice."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from wbagent.errors import InputError, listed
from wbagent.model import limits
from wbfields import shown
from wblaunch.formats.values.stated import Item, Stated, edge_label

_Pair = tuple[str, str]
_Rows = dict[_Pair, list[Item]]
"""The edges of one interval, by their ends."""


def align_intervals(draft: Stated, is_measured: bool) -> list[str]:
    """Refuses an interval that is really two. Among meters alone, adds the missing rows in place."""
    intervals: dict[str, _Rows] = {label: {} for label in draft.parts}
    for label, part in draft.parts.items():
        for edge in part.items("edges"):
            intervals[label].setdefault((edge["from"], edge["to"]), []).append(edge)
    tallies: defaultdict[_Pair, Counter[int]] = defaultdict(Counter)
    for rows in intervals.values():
        for pair, edges in rows.items():
            tallies[pair][len(edges)] += 1
    for label, rows in intervals.items():
        if all(_is_repeated(len(edges), tallies[pair]) for pair, edges in rows.items()):
            raise InputError(
                f"{draft.source}, interval {shown(label)}: every pair of nodes comes at least twice as often "
                "as in the other intervals, as in the hour when the clocks go back, and their flows would "
                "add up; give each interval its own label, or remove the repeated rows"
            )
    # Where there are bounds or costs, an edge with no row may be a road that is closed.
    if not is_measured or any(edge.keys() & {"lower", "upper", "cost"} for edge in draft.items("edges")):
        return []
    return _add_missing(draft, intervals, tallies)


def _is_repeated(times: int, tally: Counter[int]) -> bool:
    """`tally` says how many intervals have the pair once, twice and so on."""
    if times == 1 or not (others := tally - Counter([times])):
        return False
    usual = max(others, key=lambda each: (others[each], -each))
    return times > usual and times % usual == 0


def _add_missing(
    draft: Stated, intervals: Mapping[str, _Rows], tallies: Mapping[_Pair, Counter[int]]
) -> list[str]:
    """A pair has as many edges as it usually has rows, or as it ever has names."""
    usual = {pair: max(tally, key=lambda each: (tally[each], each)) for pair, tally in tallies.items()}
    whole: _Rows = {}
    for rows in intervals.values():
        for pair, edges in rows.items():
            is_whole = len(edges) in (usual[pair], len({edge.get("name") for edge in edges}))
            if is_whole and len(edges) > len(whole.get(pair, ())):
                whole[pair] = edges
    if len(intervals) * sum(map(len, whole.values())) > limits.MAX_EDGES:
        raise InputError(f"{draft.source}: over all intervals, {limits.too_many_edges()}")
    added = []
    for label, rows in intervals.items():
        data = draft.parts[label].data
        assert isinstance(data, dict)
        for pair, edges in whole.items():
            if (lacking := len(edges) - len(own := rows.get(pair, []))) > 0:
                names = {edge.get("name") for edge in own}
                for edge in sorted(edges, key=lambda edge: edge.get("name") in names)[:lacking]:
                    data["edges"].append({key: edge[key] for key in ("from", "to", "name") if key in edge})
                    added.append(f"{edge_label(edge)} in {label}")
    text = f"an edge whose row is missing from an interval is not measured there: {listed(added, 5)}"
    return [text] if added else []
