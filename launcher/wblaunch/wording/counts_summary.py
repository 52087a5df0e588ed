"""The summary's lines on counts. They lead with whether the counts agree, and if not, which to look at."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby

from wbagent.errors import Message, Option, listed
from wbagent.model.network import Network
from wbagent.store.result import Flow
from wblaunch.records.result import Result
from wblaunch.records.statistics import MOST_SUSPECTS, SIGNIFICANCE, Leak, Statistics, SuspectCount
from wblaunch.statistics import counts
from wblaunch.statistics.ambiguity import Ambiguity, ambiguity_of
from wblaunch.statistics.assessment import as_counted, why_untested
from wblaunch.statistics.counts import decimal_places, significant
from wblaunch.statistics.measurements import Measurements
from wblaunch.wording.diagnosis import accused_ends, forgotten_ends

_MOST_NAMED = 3
_MOST_SUSPECTS_NAMED = 5
DEFAULT_SIGMA = Message(
    "it is assumed to be the square root of the count, and at least 1. That suits counted vehicles; ",
    "give a meter's accuracy with ",
    Option("sigma"),
    ".",
)
_ALIKE = 1.001
_OTHER_CAUSES = "The sigmas may be too small, or the network may lack an edge."


def lines(network: Network, result: Result) -> Iterator[str]:
    """Of flows that were not fitted to the counts, it says only which counts were excluded."""
    statistics, is_reconciled = result.statistics, counts.is_reconciled(network, result)
    if statistics and (is_reconciled or statistics.excluded):
        names, flows = counts.labels(network), result.flows if is_reconciled else None
        forgotten = forgotten_ends(network, result)
        yield from _verdict(network, statistics, flows, forgotten)
        if not forgotten and (ends := accused_ends(network, result)):
            yield f"But a suspect may be sound: {_nothing_passes(ends)}."
        yield from _assumptions(as_counted(network, statistics), names, statistics)
    elif is_reconciled and any(edge.count for edge in network.edges) and (cause := why_untested(network)):
        yield f"The counts are not tested, since {cause}."
    if is_reconciled:
        yield from _flows(network, result)


def in_brief(network: Network, statistics: Statistics) -> Iterator[str]:
    """For the one line of an interval."""
    names, whose = counts.labels(network), "the other counts" if statistics.excluded else "the counts"
    if statistics.excluded:
        yield f"set aside {_named(names, statistics.excluded)}"
    if statistics.p_value is None:
        yield f"nothing checks {whose}"
    else:
        yield f"{whose} {'agree' if statistics.counts_agree else 'disagree'} ({_p(statistics.p_value)})"
    if left := statistics.suspects[len(statistics.excluded) :]:
        doubt = ambiguity_of(Measurements.of(network), left, statistics.excluded)
        which = f"{_one_of(0 in doubt.ties)} " * (len(left[0]) > 1) + _named(names, left[0])
        others = " or others on its cycle" if doubt.cycle and not doubt.sure else ""
        more = f", then {len(left) - 1:,} more" if left[1:] else ""
        yield f"suspect {which}{others}{more}"
    if statistics.leaks:
        yield f"{'or' if statistics.suspects else 'perhaps'} {_leak(statistics.leaks[:1])}"
    if statistics.at_bound:
        yield f"{len(statistics.at_bound):,} on a bound"


def _p(p_value: float) -> str:
    """Rounded down, so that a test that fails never shows the level itself."""
    return "p < 0.001" if p_value < 0.001 else f"p = {math.floor(p_value * 1000) / 1000:.3f}"


def _verdict(
    network: Network, statistics: Statistics, flows: Sequence[Flow] | None, dead_ends: list[str]
) -> Iterator[str]:
    names, cases = counts.labels(network), {each.edge: each for each in statistics.suspect_counts}
    whose = "other counts" if statistics.excluded else "counts"
    if statistics.excluded:
        yield "The counts do not agree within their errors. Set aside:"
        yield from _items([_case(names, [cases[number]], flows) for number in statistics.excluded])
        if dead_ends:
            yield f"But they may be sound: {_nothing_passes(dead_ends)}."
        else:
            yield from _leaks(statistics)
    if statistics.p_value is None:
        yield f"Nothing checks the {whose}, so a wrong one would not show: there are 0 degrees of freedom."
        return
    degrees, chi_square = statistics.degrees_of_freedom, significant(round(statistics.chi_square, 4), 3)
    test = f"chi-square {chi_square} on {degrees:,} degree{'s' * (degrees != 1)} of freedom"
    agree = "agree" if statistics.counts_agree else "do not agree"
    yield f"The {whose} {agree} within their errors: {test}, {_p(statistics.p_value)}."
    if dead_ends and not statistics.counts_agree:
        if not statistics.excluded:
            yield f"Suspect no count yet: {_nothing_passes(dead_ends)}."
    elif left := statistics.suspects[len(statistics.excluded) :]:
        yield "Suspects, the worst first, each tested without those above it:" if left[1:] else "Suspect:"
        doubt = ambiguity_of(Measurements.of(network), left, statistics.excluded)
        yield from _items(
            [
                _case(names, [cases[n] for n in equals], None, at in doubt.ties)
                for at, equals in enumerate(left)
            ]
        )
        yield from _doubts(names, left, doubt, statistics.p_value_without_suspects)
        yield _advice(left, doubt, bool(statistics.leaks))
        yield from () if statistics.excluded else _leaks(statistics)
    elif not statistics.counts_agree:
        yield f"No one count stands out. {_OTHER_CAUSES}"
        yield from () if statistics.excluded else _leaks(statistics)


def _leaks(statistics: Statistics) -> Iterator[str]:
    if not (leaks := statistics.leaks):
        return
    is_better = leaks[0].z > _ALIKE * max((each.z for each in statistics.suspect_counts), default=0)
    yield f"A leak explains the counts {'better' if is_better else 'as well'}:"
    steps = [list(equals) for _, equals in groupby(leaks, lambda each: each.z)]
    yield from _items([f"{_leak(equals)} (z {equals[0].z:,.1f})" for equals in steps])
    yield Message(
        "Look for it before you blank a count. To balance with it, add ", Option("open", leaks[0].node), "."
    )


def _leak(equals: list[Leak]) -> str:
    """Of nodes that the counts cannot tell apart."""
    kind = "a leak" if equals[0].size > 0 else "an unmetered inflow"
    where = listed([each.node for each in equals], 2 * _MOST_NAMED, " or ")
    return f"{kind} of {significant(abs(equals[0].size), 3)} at {where}"


def _nothing_passes(dead_ends: list[str]) -> str:
    return f"no flow can pass {listed(dead_ends, _MOST_NAMED)}, so every count on the way there looks wrong"


def _items(items: list[str]) -> Iterator[str]:
    yield from (f"  {item}" for item in items[:_MOST_SUSPECTS_NAMED])
    if more := items[_MOST_SUSPECTS_NAMED:]:
        yield f"  and {len(more):,} more"


def _one_of(is_tie: bool) -> str:
    return "at least one of" if is_tie else "one of"


def _case(
    names: list[str], equals: list[SuspectCount], flows: Sequence[Flow] | None, is_tie: bool = False
) -> str:
    """`flows` are those found without this count."""
    first, count = equals[0], Decimal(equals[0].count)
    if equals[1:]:
        which = _named(names, [each.edge for each in equals], 2 * _MOST_NAMED)
        return f"{_one_of(is_tie)} {which}, which the counts cannot tell apart (z {first.z:,.1f})"
    if flows:
        instead = f"now {Decimal(flows[first.edge].flow):,f}"
    else:
        instead = f"but the rest give {first.estimate:z,.{decimal_places(first.estimate - float(count), 3)}f}"
    return f"{names[first.edge]}: counted {count:,f}, {instead} (z {first.z:,.1f})"


def _them(left: list[list[int]], doubt: Ambiguity) -> str:
    return "them" if left[1:] or doubt.ties else "it"


def _doubts(
    names: list[str], left: list[list[int]], doubt: Ambiguity, p_value_of_rest: float | None
) -> Iterator[str]:
    them = _them(left, doubt)
    if len(left) == MOST_SUSPECTS:
        yield f"The search stops at {MOST_SUSPECTS:,} suspects. {_OTHER_CAUSES}"
    elif p_value_of_rest is not None and p_value_of_rest < SIGNIFICANCE:
        yield f"Even without {them} the rest disagree. {_OTHER_CAUSES}"
    elif p_value_of_rest is not None:
        yield f"Without {them} the rest agree, {_p(p_value_of_rest)}."
    if doubt.cycle:
        first, others = names[doubt.cycle[0]], _named(names, doubt.cycle[1:], 2 * _MOST_NAMED)
        yield f"But {first} may be sound: it forms a cycle with {others}, and errors there fit equally well."


def _advice(left: list[list[int]], doubt: Ambiguity, may_leak: bool) -> str:
    option = Option("exclude_suspects")
    if sure := doubt.sure:
        which = (
            _them(left, doubt) if sure == len(left) else "the first" if sure == 1 else f"the first {sure:,}"
        )
        return Message(f"To balance without {which}, add ", option, ".")
    ones = "ones" if doubt.cycle or 0 in doubt.ties else "one"
    check = "If nothing leaks, check" if may_leak else "Check"
    return Message(
        f"{check} those counts and blank the wrong {ones}: ", option, " does not guess among them."
    )


def _assumptions(network: Network, names: list[str], statistics: Statistics) -> Iterator[str]:
    """The network has its excluded counts too."""
    counted = {number for number, edge in enumerate(network.edges) if edge.count is not None}
    if assumed := without_sigma(network):
        which = "" if assumed == len(counted) else f" for {assumed:,} of {len(counted):,} counts"
        yield Message(f"No sigma is given{which}, so ", DEFAULT_SIGMA)
    if network.is_optimised and network.fit != "squares":
        yield f"The statistics are those of least squares, though the flows have the fit {network.fit}."
    unchecked = sorted(number for number in counted - {*statistics.excluded} if statistics.z[number] is None)
    if unchecked and statistics.degrees_of_freedom:
        yield f"Nothing checks the count on {_named(names, unchecked)}, so an error there would not show."


def without_sigma(network: Network) -> int:
    return sum(edge.count is not None and edge.sigma is None for edge in network.edges)


def _flows(network: Network, result: Result) -> Iterator[str]:
    every, statistics = counts.changes(network, result.flows), result.statistics
    names, moved = counts.labels(network), sum(change.amount != 0 for change in every)
    line = f"Counts changed: {moved:,} of {len(every):,}."
    if moved and (good := counts.good_matches(every)) is not None:
        line += f" GEH is under {counts.GOOD_GEH} for {good:,} ({counts.share_of(good, len(every))})."
    yield line
    off = [f"{name} ({amount:+,f})" for name, amount in counts.mismatches(network).items() if amount]
    if off and not (statistics and statistics.counts_agree):
        yield f"Mismatch before balancing, in less out: {listed(off, _MOST_NAMED)}."
    if statistics and (sigmas := [sigma for sigma in statistics.flow_sigma if sigma]):
        ends = dict.fromkeys(significant(sigma, 2) for sigma in (min(sigmas), max(sigmas)))
        yield f"The flows are uncertain by {' to '.join(ends)} (one sigma)."
    if statistics and statistics.at_bound:
        held = [f"{names[n]} at {Decimal(result.flows[n].flow):,f}" for n in statistics.at_bound]
        yield f"On a bound, which the statistics ignore: {listed(held, _MOST_NAMED)}."
    if result.undetermined:
        yield f"The counts do not determine the flow on {_named(names, result.undetermined)}."


def _named(names: list[str], edges: list[int], most: int = _MOST_NAMED) -> str:
    return listed([names[number] for number in edges], most)
