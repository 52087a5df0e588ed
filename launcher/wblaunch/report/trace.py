"""The plot of an experiment: a panel for each column of its trace, over the rounds."""

import csv
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from statistics import median
from typing import Any

from wblaunch.figure_formats import Format
from wblaunch.report.style import (
    BLUE,
    LONGEST_NAME,
    glyph_notes,
    house_style,
    new_figure,
    plain_ticks,
    render,
    short_name,
)

_MOST_ROUNDS = 1000
_MOST_LINES = 60
_MOST_NAMED = 10
_MOST_PANELS = 6
_SPREAD: dict[str, Callable[[Iterable[float]], float]] = {"largest": max, "median": median, "least": min}

_Lines = defaultdict[str, list[tuple[int, float]]]


def draw_trace(
    path: Path, title: str, rounds: int, nodes: int, kind: Format, note: Callable[[str], None]
) -> bytes:
    """The figure says what it leaves out."""
    stride, is_crowded = max(1, -(-rounds // _MOST_ROUNDS)), nodes > _MOST_LINES
    names, columns, has_gaps = _sampled(path, stride, is_crowded)
    with house_style():
        figure = new_figure(1.2 + 2.4 * len(columns))
        panels = figure.subplots(len(columns), sharex=True, squeeze=False)[:, 0]
        for axes, name, lines in zip(panels, names, columns, strict=False):
            is_named = len(lines) <= _MOST_NAMED
            for points in lines.values():
                look: dict[str, Any] = {} if is_named else {"color": BLUE, "alpha": 0.5}
                axes.plot(*zip(*points, strict=True), "-" if points[1:] else ".", linewidth=1, **look)
            if lines and is_named:
                axes.legend(axes.lines, map(short_name, lines), loc="center left", bbox_to_anchor=(1, 0.5))
            axes.set_ylabel(short_name(name, LONGEST_NAME))
            axes.ticklabel_format(axis="y", useOffset=False)
        rest = f"; {len(names) - len(columns)} more columns are not drawn" if names[len(columns) :] else ""
        rest += "; infinite values and NaN are not drawn" if has_gaps else ""
        panels[0].set_title(f"{title}, {f'over {nodes:,} nodes' if is_crowded else 'at each node'}{rest}")
        panels[-1].set_xlabel("round" if stride == 1 else f"round (one in {stride:,} is drawn)")
        plain_ticks(panels[-1].xaxis)
        content = render(figure, kind)
        for text in glyph_notes([figure], kind):
            note(text)
    return content


def _sampled(path: Path, stride: int, is_crowded: bool) -> tuple[list[str], list[_Lines], bool]:
    """The names, the lines of the first few, and whether any value was too large to draw.

    There is a line for each node, or three for a crowd.
    A line gets its first point in each `stride` rounds, so what is recorded only now and then still shows.
    """
    with path.open(encoding="utf-8", newline="") as file:
        names = next(rows := csv.reader(file))[2:]
        columns: list[_Lines] = [defaultdict(list) for _ in names[:_MOST_PANELS]]
        has_gaps = False
        for text, together in groupby(rows, itemgetter(0)):
            number, block = int(text), list(together)
            for at, lines in enumerate(columns, 2):
                values = {row[1]: value for row in block if row[at] and abs(value := float(row[at])) < 1e300}
                has_gaps |= len(values) < sum(bool(row[at]) for row in block)
                if is_crowded and values:
                    values = {label: pick(values.values()) for label, pick in _SPREAD.items()}
                for label, value in values.items():
                    if not (points := lines[label]) or points[-1][0] // stride < number // stride:
                        points.append((number, value))
    return names, columns, has_gaps
