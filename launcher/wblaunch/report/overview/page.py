"""Puts the findings, the global test and the totals on one page with no other file and no script."""

from collections import Counter
from pathlib import Path

from scipy.special import bdtrc

from wbagent.errors import InputError
from wbfields import shown
from wblaunch.records.series import edge_keys
from wblaunch.records.statistics import SIGNIFICANCE
from wblaunch.report.overview.charts import fitted
from wblaunch.report.overview.figures import finding_figure, global_test_figure
from wblaunch.report.overview.history import read_history
from wblaunch.report.overview.sankey import BAR_PX, sankey
from wblaunch.report.page import template
from wblaunch.report.style import MAKER
from wblaunch.runs.folder import INTERVALS_FILE
from wblaunch.runs.series import TOTALS_HEADER, WHOLE_PERIOD, Series, index_of
from wblaunch.statistics.counts import decimal_places
from wblaunch.wording import findings

_MOST_PLOTTED = 3
"""Of the explanations that cannot be told apart."""
_MOST_ROWS = 500


def make_page(series: Series, folder: Path, workbook: str) -> str:
    index = index_of(series)
    labels = [each.label for each in index.intervals]
    named = {
        label for each in index.findings or () for label in (each.since, each.until) if label is not None
    }
    if unknown := named - set(labels):
        raise InputError(
            f"{folder / INTERVALS_FILE}: a finding names {shown(min(unknown))}, which is no interval"
        )
    groups = findings.by_number(index.findings or ())
    history = read_history(folder, index.intervals) if groups else {}
    outcomes = Counter(each.outcome for each in index.intervals)
    p_values = [each.p_value for each in index.intervals if each.p_value is not None]
    failed = sum(p_value < SIGNIFICANCE for p_value in p_values)
    stored = [list(row.values()) for row in series.totals]
    rows = [dict(zip(TOTALS_HEADER, row, strict=True)) for row in stored if row[0] == WHOLE_PERIOD]
    totals = dict(zip(edge_keys((row["from"], row["to"], row["name"]) for row in rows), rows, strict=True))
    flows = {key: row["flow"] or 0 for key, row in totals.items()}
    is_whole = all(not (row[key] or 0) % 1 for row in rows for key in ("flow", "count"))
    sizes = sorted(abs(flow) for flow in flows.values() if flow)
    places = 0 if is_whole or not sizes else decimal_places(sizes[len(sizes) // 10], 3)
    return template("overview.html").render(
        maker=MAKER,
        name=folder.resolve().name,
        workbook=workbook,
        index=index,
        labels=labels,
        outcomes=outcomes,
        wording=findings,
        groups=[
            (group, [finding_figure(each, labels, history) for each in group[:_MOST_PLOTTED]])
            for group in groups
        ],
        tested=len(p_values),
        failed=failed,
        is_beyond_chance=bdtrc(failed - 1, len(p_values), SIGNIFICANCE) < SIGNIFICANCE / 5,
        significance=SIGNIFICANCE,
        test=global_test_figure(index.intervals) if p_values else None,
        totals=totals,
        has_counts=any(row["count"] is not None for row in rows),
        is_partial=any(
            0 < (row[key] or 0) < outcomes["balanced"] for row in rows for key in ("intervals", "counted")
        ),
        most_rows=_MOST_ROWS,
        diagram=sankey(flows),
        bar_px=BAR_PX,
        meters={each.edge for each in index.findings or ()},
        leaks={each.name for each in index.findings or () if each.kind == "leak"},
        amount=lambda value, sign="": f"{value:{sign}z,.{places}f}",
        fitted=fitted,
    )
