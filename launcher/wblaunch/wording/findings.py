"""The findings of many intervals, in plain words."""

from collections.abc import Iterable, Iterator
from itertools import groupby

from wbagent.errors import listed
from wblaunch.records.series import Finding
from wblaunch.statistics.counts import significant

_MOST_FINDINGS = 10
_MOST_RIVALS = 4
NOTHING_FOUND = "No meter was found to drift, and no node to leak."


def sentence(finding: Finding) -> str:
    """Such as `M6 reads 3.9% high since 2026-03-04 00:00`."""
    lasts, size = finding.until is None, abs(finding.size)
    when = f"since {finding.since}" if lasts else f"from {finding.since} to {finding.until}"
    if finding.kind == "meter":
        what = f"{significant(100 * size, 2)}% {'high' if finding.size > 0 else 'low'}"
        return f"{finding.name} {'reads' if lasts else 'read'} {what} {when}"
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
        yield f"  and {len(more):,} more, in findings.csv"
