"""The findings of many intervals, in plain words."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from wbagent.errors import listed
from wbagent.model.node import STOCK
from wbfields import shown
from wblaunch.records.series import EdgeKey, Finding
from wblaunch.statistics.counts import significant
from wblaunch.statistics.series import MOST_FAULTS, Faults

_MOST_FINDINGS = 10
_MOST_RIVALS = 4
_MOST_METERS = 5
_OFTEN = 0.1
"""As a share of the intervals. Chance makes a suspect of any count at all in no more than half as many."""
_WIDE = 1.3
_REVERSED = -1.5
NOTHING_FOUND = "No meter was found to drift, and no node to leak."


def sentence(finding: Finding) -> str:
    """Such as `M6 reads 3.9% high since 2026-03-04 00:00`."""
    lasts, size = finding.until is None, abs(finding.size)
    when = f"since {finding.since}" if lasts else f"from {finding.since} to {finding.until}"
    is_level = finding.edge is not None and finding.edge.head == STOCK
    if finding.stuck_at is not None:
        at = "" if is_level else f" at {finding.stuck_at:,.12g}"
        return f"{finding.name} {'is' if lasts else 'was'} stuck{at} {when}"
    if finding.kind == "meter":
        what = f"{significant(100 * size, 2)}% {'high' if finding.size > 0 else 'low'}"
        what = "with the wrong sign" if finding.size < _REVERSED else what
        return f"{'the change of ' * is_level}{finding.name} {'reads' if lasts else 'read'} {what} {when}"
    if finding.size > 0:
        return f"{finding.name} {'leaks' if lasts else 'leaked'} {significant(size, 3)} {when}"
    return f"{finding.name} {'gains' if lasts else 'gained'} {significant(size, 3)} unmetered {when}"


def by_number(findings: Iterable[Finding]) -> list[list[Finding]]:
    """Each list holds explanations that the readings cannot tell apart, the best first."""
    return [list(equals) for _, equals in groupby(findings, lambda each: each.finding)]


def lines(findings: Iterable[Finding]) -> Iterator[str]:
    groups = by_number(findings)
    yield "Findings:" if groups else NOTHING_FOUND
    for first, *rivals in groups[:_MOST_FINDINGS]:
        yield f"  {first.finding}. {sentence(first)} (z {first.z:,.1f})"
        if rivals:
            others = listed(list(map(sentence, rivals)), _MOST_RIVALS, "; or ")
            yield f"     or, which the readings cannot tell from that: {others}"
    if more := groups[_MOST_FINDINGS:]:
        yield f"  and {len(more):,} more, which are only in findings.csv"


def notes(faults: Faults, keys: Sequence[EdgeKey], intervals: int) -> Iterator[str]:
    if total := sum(faults.isolated.values()):
        which = _tally(faults.isolated, meter_names(keys), "{} ({:,})")
        yield f"Isolated gross readings, which the findings leave out: {total:,}, of {which}."
    if faults.dispersion > _WIDE:
        times = f"{faults.dispersion:,.1f} times"
        yield f"The readings scatter at least {times} as much as their sigmas say; the findings allow for it."
    gains = (equals[0] for equals in faults.found if equals[0].stuck_at is None)
    if levels := {
        keys[each.edge].tail: None
        for each in gains
        if each.edge is not None and keys[each.edge].head == STOCK
    }:
        yield f"If its level is sound, {listed(list(levels))} may have the wrong stock_factor."
    if faults.is_cut_short:
        yield f"The search stops at {MOST_FAULTS} findings. A meter may be stuck, or an edge missing."
    often = {edge: times for edge, times in faults.suspected.items() if times >= max(2, _OFTEN * intervals)}
    if often:
        yield f"Suspect in more than one interval: {_tally(often, _labels(keys), '{} in {:,}')}."


def out_of_time(label: str) -> str:
    return f"The label {shown(label)} is not read as a time, so intervals go by their rows, and no gap shows."


def not_sought(cause: object) -> str:
    return f"No drift or leak over time was looked for: {cause}."


def meter_names(keys: Sequence[EdgeKey]) -> list[str]:
    """An edge's name, or its ends too if that does not tell it from the others."""
    times = Counter(key.name for key in keys)
    return [
        key.name if key.name and times[key.name] == 1 else label
        for key, label in zip(keys, _labels(keys), strict=True)
    ]


def _labels(keys: Sequence[EdgeKey]) -> list[str]:
    """Parallel edges that no name tells apart are numbered, in the order of their rows."""
    twins = {key[:3] for key in keys if key.twin}
    return [
        f"{key.tail} -> {key.head}"
        + f" ({key.name})" * bool(key.name)
        + f" #{key.twin + 1}" * (key[:3] in twins)
        for key in keys
    ]


def _tally(times: Mapping[int, int], names: Sequence[str], form: str) -> str:
    return listed(
        [form.format(names[edge], each) for edge, each in Counter(times).most_common()], _MOST_METERS
    )
